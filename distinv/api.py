"""Inversion from Python, with neither Hydra nor MLflow."""

from collections import deque
from collections.abc import Mapping

from numpy.typing import ArrayLike

from distinv.common.errors import InputError
from distinv.common.forward import ForwardModel
from distinv.execution.executor import Executor, LocalExecutor
from distinv.inference.likelihood.curves import Curves
from distinv.inference.likelihood.error_sources import ModelError
from distinv.inference.likelihood.observations import LowRankNoise, Observations
from distinv.inference.method import Method
from distinv.inference.priors import Distribution, Prior
from distinv.inference.problem import Problem
from distinv.inference.result import Result
from distinv.inference.smoothers.methods import ESMDA, FlexIES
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
    model_error: ModelError | None = None,
    groups: ArrayLike | None = None,
    coordinates: ArrayLike | None = None,
) -> Result:
    """Infer the parameters of a forward model from observed data.

    Args:
        forward: a function or `torch.nn.Module` that maps parameters of shape (members, parameters)
            to data of shape (members, data). Its columns follow the order of `prior`, fixed
            parameters included. An array takes one column for each element, in the order of
            `numpy.ravel`.
        prior: a distribution for each parameter, by name.
        observed: the data, of shape (data,).
        noise: one standard deviation, one for each datum, a covariance of shape (data, data), or
            `LowRankNoise`.
        method: `FlexIES()`, `ESMDA()` or `Multifidelity()`. The default is `FlexIES()`, or
            `ESMDA()` if `model_error` is given.
        members: the size of the ensemble.
        seed: the seed of every random number, so that the same call gives the same result.
        executor: a running `RayPool`. By default the models run in this process.
        exact: a slower model that lacks the error of `forward`. `Multifidelity` samples with it.
            The smoothers check `forward` against it, and ESMDA corrects `forward` by it if
            `model_error` is given.
        truth: the true value of each unknown parameter, by name. It is used only for scoring.
        max_failed_share: the share of the members for which the model may fail in one iteration
            before the run stops.
        model_error: `ModelError()`, to infer the model's error and allow for it.
        groups: for each datum, the name of the curve that it belongs to. An inferred model error is
            smooth within each curve.
        coordinates: each datum's place along its curve, of shape (data,) or (data, axes). By
            default the data are taken to be evenly spaced.

    Returns:
        A `Result`. Any doubts about it are given as `DistinvWarning`, and kept in its `warnings`.

    Raises:
        DistinvError: if an argument cannot be used, or the model fails for too many members.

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
    if not isinstance(model_error, ModelError | None):
        raise InputError(f"model_error must be ModelError() or None, not {model_error!r}.")
    if method is None:
        method = ESMDA() if model_error else FlexIES()
    if isinstance(method, type) or not hasattr(method, "iterate"):
        raise InputError(f"method must be ESMDA(), FlexIES() or Multifidelity(), not {method!r}.")
    unknowns = Prior(prior)
    true_values = None if truth is None else unknowns.flattened("truth", truth)
    observations = Observations(observed, noise)
    problem = Problem(
        unknowns,
        observations,
        forward,
        exact,
        true_values,
        model_error=model_error,
        curves=Curves.checked(len(observations), groups, coordinates),
    )
    results = solve(
        problem,
        method,
        (executor or LocalExecutor()).bind,
        members=members,
        seed=seed,
        max_failed_share=max_failed_share,
    )
    return deque(results, maxlen=1).pop()
