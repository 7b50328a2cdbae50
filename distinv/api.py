"""Inversion from Python, with neither Hydra nor MLflow."""

import warnings
from collections import deque
from collections.abc import Mapping

from numpy.typing import ArrayLike

from distinv.common.errors import InputError, InputWarning
from distinv.common.forward import ForwardModel
from distinv.execution.executor import Executor, LocalExecutor
from distinv.inference.likelihood.observations import LowRankNoise, Observations
from distinv.inference.method import Method
from distinv.inference.priors import Distribution, Prior
from distinv.inference.problem import Problem
from distinv.inference.result import Result
from distinv.inference.smoothers.methods import FlexIES
from distinv.inference.solve import solve


def invert(
    forward: ForwardModel,
    prior: Mapping[str, Distribution],
    observed: ArrayLike,
    noise: ArrayLike | LowRankNoise,
    *,
    method: Method | None = None,
    members: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
    exact: ForwardModel | None = None,
    truth: Mapping[str, ArrayLike] | None = None,
    max_failed_share: float = 0.1,
) -> Result:
    """Sample the parameters that explain `observed`.

    Args:
        forward: a function or `torch.nn.Module` from (members, parameters) to (members, data).
            Its columns follow the order of `prior`, fixed parameters included. An array
            takes one column per element, as `numpy.ravel` orders them.
        prior: a distribution for each parameter, by name.
        observed: the data, of shape (data,).
        noise: one standard deviation, one per datum, a (data, data) covariance, or `LowRankNoise`.
        method: `FlexIES()` by default, `ESMDA()` or `Multifidelity()`.
        members: the ensemble size.
        seed: decides every random number.
        executor: a running `RayPool`. By default the work is done in this process.
        exact: for `Multifidelity`, a dearer model without the error of `forward`.
        truth: the unknowns' true values, if known, for scoring.
        max_failed_share: the share of members that may be dropped because the model failed.

    >>> import numpy as np
    >>> from distinv import ESMDA, LogUniform, Uniform, invert
    >>> times = np.linspace(0, 4, 20)
    >>> def decay(members):
    ...     amplitude, rate = members.T
    ...     return amplitude[:, None] * np.exp(-rate[:, None] * times)
    >>> prior = {"amplitude": Uniform(0, 5), "rate": LogUniform(0.1, 3)}
    >>> result = invert(decay, prior, 2 * np.exp(-0.7 * times), noise=0.01, method=ESMDA())
    >>> {name: round(value, 1) for name, value in result.median().items()}
    {'amplitude': 2.0, 'rate': 0.7}
    """
    method = FlexIES() if method is None else method
    if isinstance(method, type) or not hasattr(method, "iterate"):
        raise InputError(f"method must be ESMDA(), FlexIES() or Multifidelity(), not {method!r}.")
    if exact is not None and not method.uses_exact:
        message = f"{method.name} ignores `exact`. To use it, pass method=Multifidelity()."
        warnings.warn(message, InputWarning, stacklevel=2)
    unknowns = Prior(prior)
    true_values = None if truth is None else unknowns.flattened("truth", truth)
    results = solve(
        Problem(unknowns, Observations(observed, noise), forward, exact, true_values),
        method,
        (executor or LocalExecutor()).bind,
        members=members,
        seed=seed,
        max_failed_share=max_failed_share,
    )
    return deque(results, maxlen=1).pop()
