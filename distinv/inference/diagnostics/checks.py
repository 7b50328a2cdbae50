"""Signs, before and after an inversion, that its result may mislead."""

from collections.abc import Callable

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import DistinvWarning, ModelWarning, PosteriorWarning, PriorWarning
from distinv.inference.diagnostics.model_error import network_warning
from distinv.inference.diagnostics.verdict import REMEDY, fitted_chi2, judge
from distinv.inference.failures import whereabouts
from distinv.inference.likelihood.observations import Observations
from distinv.inference.method import Method
from distinv.inference.priors import Prior
from distinv.inference.priors.columns import spans
from distinv.inference.result import Result

_FEW_EFFECTIVE, _FEW_FROM_CHAINS = 50, 150  # samples
_FEWEST_MEMBERS, _FEWEST_LOCALISED = 10, 30
# By chance, each direction that the data inform takes about 1 / members of any unknown's variance.
_MEMBERS_PER_DIRECTION = 5
_MEMBERS_EXAMINED = 1000


def unreachable(prior_predictions: Floats, observations: Observations) -> list[int]:
    """Observations beyond every prior prediction, by more than noise and sampling explain."""
    low, high = prior_predictions.min(axis=0), prior_predictions.max(axis=0)
    margin = 4 * observations.std + (high - low) * max(0.1, 50 / len(prior_predictions))
    outside = (observations.values < low - margin) | (observations.values > high + margin)
    return np.flatnonzero(outside).tolist()


def prior_warnings(
    result: Result, describe_data: Callable[[list[int]], str] | None, method: Method | None = None
) -> list[DistinvWarning]:
    notes: list[DistinvWarning] = []
    if not np.ptp(result.prior_predictions, axis=0).any():
        notes.append(
            ModelWarning(
                "The forward model predicts the same data for every member, so the observations "
                "cannot inform any parameter, and the posterior will be the prior."
            )
        )
    if shortage := _too_few_members(result, method):
        notes.append(PosteriorWarning(shortage))
    if result.unreachable:
        where = (describe_data or by_number)(result.unreachable)
        notes.append(
            PriorWarning(
                f"No prior member comes near {len(result.unreachable)} of the "
                f"{len(result.observed)} observations: {where}. Check their units, or widen the "
                "prior."
            )
        )
    return notes


def _too_few_members(result: Result, method: Method | None) -> str | None:
    members, unknowns = result.prior.shape
    opening = f"{members} members are too few to describe the uncertainty of {unknowns} unknowns"
    is_localised = bool(getattr(method, "localisation", None))
    if members < (_FEWEST_LOCALISED if is_localised and unknowns > members else _FEWEST_MEMBERS):
        return f"{opening}. Use a hundred or more."
    if is_localised or result.method == "multifidelity":  # whose members are only a resample
        return None
    room = members / _MEMBERS_PER_DIRECTION
    if members > unknowns and (
        min(unknowns, len(result.observed)) <= room or _informed_directions(result) <= room
    ):
        return None
    return (
        f"{opening}: chance correlations will move the ensemble, and make its intervals too "
        "narrow. Use more members, or set method.localisation."
    )


def _informed_directions(result: Result) -> float:
    """The degrees of freedom for signal (Rodgers 2000), as far as the ensemble can count them."""
    whitened = result.prior_predictions[:_MEMBERS_EXAMINED] / result.noise
    whitened -= whitened.mean(axis=0)
    variances = np.linalg.svd(whitened, compute_uv=False) ** 2 / (len(whitened) - 1)
    return float(np.sum(1 - 1 / (1 + variances)))


def posterior_warnings(result: Result, prior: Prior) -> list[DistinvWarning]:
    notes: list[DistinvWarning] = []
    where = "" if result.failed is None else f"{whereabouts(result, prior)} "
    if result.dropped:
        told = f"Dropped {result.dropped} of the members, for which the forward model failed."
        notes.append(ModelWarning(f"{told} {where}Cause: {result.failure}"))
    elif causes := result.failure_causes:
        told = f"A model failed at {len(causes)} of the points tried, which count as impossible."
        notes.append(ModelWarning(f"{told} {where}Cause: {causes[0]}"))
    inflation = float(result.assessment.get("noise_inflation", 1))
    if inflation > 1:
        notes.append(
            PosteriorWarning(
                f"The model cannot fit the data within their noise: the best chi-square is "
                f"{result.chi2:.3g}, where about 1 is expected, or the misfit is not random. The "
                f"posterior is widened as if the noise were {inflation:.3g} times larger. "
                "Suspect too simple a model, too narrow a prior, a biased channel or understated "
                "noise." + f" {REMEDY}" * ("error_names" not in result.assessment)
            )
        )
    elif not (verdict := judge(result.method, result.history, len(result.observed))).is_sound:
        notes.append(PosteriorWarning(verdict.text))
    if unchecked := network_warning(result):
        notes.append(ModelWarning(unchecked))
    if pressed := list(broken_bounds(result, prior).values())[:10]:
        notes.append(
            PriorWarning(
                f"The data are not fitted, and the posterior presses against the prior's bounds: "
                f"{', '.join(pressed)}. Either the prior is too narrow there, or this is a "
                "wrong mode."
            )
        )
    if result.assessment.get("crowded", False):
        notes.append(
            PosteriorWarning(
                "The search found as many good modes as it can keep, so there may be more, and the "
                "intervals may be too narrow. Narrow the prior, or use fewer unknowns."
            )
        )
    notes += map(ModelWarning, result.assessment.get("model_warnings", ()))
    effective = result.history[-1].get("effective_samples", np.inf)
    if effective < (_FEW_FROM_CHAINS if result.assessment.get("by_chains") else _FEW_EFFECTIVE):
        notes.append(
            PosteriorWarning(
                f"The posterior has not settled: it rests on only {effective:.0f} effective "
                "samples, so its intervals are rough and may be too narrow. Raise "
                "method.chain_runs, or method.samples and method.budget."
            )
        )
    return notes


def broken_bounds(result: Result, prior: Prior) -> dict[str, str]:
    """Describe, by parameter, the bounds that a posterior presses against if it does not fit."""
    if result.chi2 <= fitted_chi2(len(result.observed)):
        return {}
    coordinates = prior.coordinates(result.posterior)
    spread = coordinates.std(axis=0)
    gaps = np.abs(np.median(coordinates, axis=0) - [prior.low, prior.high])
    # A bell cut at or before its peak has its median within 1.2 deviations of the cut.
    pressed = (gaps <= 1.2 * spread + 1e-9 * prior.std) & (spread < prior.std / 2)
    found = {}
    for name, span in spans(result.names, result.shapes).items():
        for element, side in np.argwhere(pressed[:, span].T)[:1]:
            unknown = span.start + element
            found[name] = f"{result.labels([unknown])[0]} at {result.bounds[side, unknown]:g}"
    return found


def by_number(indices: list[int]) -> str:
    shown = ", ".join(str(index + 1) for index in indices[:10])
    return f"number {shown}{', ...' if len(indices) > 10 else ''}"
