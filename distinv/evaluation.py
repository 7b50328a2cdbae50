"""The contract between the methods that ask for predictions and the executors that make them."""

from collections.abc import Callable
from typing import NamedTuple

from distinv.arrays import Floats


class Evaluation(NamedTuple):
    predictions: Floats  # (members, data), with a row of NaN where the model raised
    failure: str | None = None  # the first exception, in words


Evaluate = Callable[[Floats], Evaluation]
