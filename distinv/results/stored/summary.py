"""`summary.json` of an inversion."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from distinv.common.arrays import Floats
from distinv.files import storage
from distinv.inference import scores
from distinv.inference.diagnostics.model_error import dependent_parameters
from distinv.inference.likelihood.observations import Observations
from distinv.inference.result import Result

FORMAT_VERSION = 1
FILE = "summary.json"
Summary = dict[str, Any]
_MOST_ESTIMATED = 200


def summarise(result: Result) -> Summary:
    """The content of `summary.json`. An array's figures are averages over its elements."""
    by_name = result.by_name
    low, high = map(by_name, result.prior_range())
    figures: dict[str, dict[str, Any]] = {
        "median": result.median(),
        "std": by_name(result.posterior.std(axis=0)),
        "interval_90": result.interval(0.9),
        "interval_99": result.interval(0.99),
        "share_at_bounds": result.share_at_bounds(),
        "prior_median": by_name(np.median(result.prior, axis=0)),
        "prior_std": by_name(result.prior.std(axis=0)),
        "prior_range": {name: (low[name], high[name]) for name in result.names},
        "best_fit_rank": by_name(scores.rank(result.prior, _best_fit(result))),
        "truth": dict.fromkeys(result.names) if result.truth is None else by_name(result.truth),
    }
    parameters = {
        name: {key: _averaged(figure[name]) for key, figure in figures.items()}
        | ({"shape": result.shapes[name]} if name in result.shapes else {})
        for name in result.names
    }
    summary: Summary = {
        "format_version": FORMAT_VERSION,
        "method": result.method,
        "seed": result.seed,
        "members": len(result.posterior),
        "dropped_members": result.dropped,
        "observations": len(result.observed),
        "seconds": {"inversion": result.seconds},
        "split_parameter": result.split_parameter,
        "chi2": result.chi2,
        "warnings": result.warnings,
        "conflicts": result.conflicts,
        "parameters": parameters,
        "derived": summarise_derived(result.prior_derived, result.posterior_derived),
        "history": result.history,
    }
    if result.truth is not None:
        summary["crps"] = {name: _averaged(crps) for name, crps in result.crps().items()}
        summary["coverage"] = {
            str(level): float(scores.covers(result.posterior, result.truth, level / 100).mean())
            for level in (50, 90, 99)
        }
    summary |= {key: value for key, value in result.history[-1].items() if "evidence" in key}
    if "error_names" in result.assessment:
        summary["model_error"] = _model_error(result)
    if "network_shifts" in result.assessment:
        shifts = by_name(result.assessment["network_shifts"]).items()
        summary["network_shifts"] = {n: float(v.flat[np.abs(v).argmax()]) for n, v in shifts}
    if "modes" in (found := result.assessment):
        summary["noise_inflation"] = float(found["noise_inflation"])
        summary["modes"] = [
            {"weight": weight, "chi2": chi2, "values": values}
            for weight, chi2, values in zip(
                found["mode_weights"].tolist(),
                found["mode_chi2"].tolist(),
                ({n: v.tolist() for n, v in by_name(mode).items()} for mode in found["modes"]),
                strict=True,
            )
        ]
    return summary


def _model_error(result: Result) -> Summary:
    """The inferred error's components. Sizes are in noise deviations, and shares of variance."""
    found = result.assessment
    squares = np.mean((found["error_means"] / result.noise) ** 2, axis=1)
    shares = squares / max(squares.sum(), 1e-300)
    components = {
        str(found["error_names"][n]): {
            "rms": float(np.sqrt(squares[n])),
            "share": float(shares[n]),
            "probability": float(found["error_presence"][n]),
        }
        for n in np.argsort(-shares)
    }
    return {"components": components, "dependent": dict(dependent_parameters(result))}


def summarise_derived(prior: dict[str, Floats], posterior: dict[str, Floats]) -> Summary:
    """Each derived quantity's figures, over the members for which it has a value."""
    found = {}
    for name, values in posterior.items():
        before, after = (
            each[np.isfinite(each).reshape(len(each), -1).all(axis=1)]
            for each in (prior[name], values)
        )
        if len(before) and len(after):
            figures = {
                "median": np.median(after, axis=0),
                "std": after.std(axis=0),
                "interval_90": tuple(scores.interval(after, 0.9)),
                "interval_99": tuple(scores.interval(after, 0.99)),
                "prior_median": np.median(before, axis=0),
                "prior_std": before.std(axis=0),
            }
            found[name] = {key: _averaged(figure) for key, figure in figures.items()}
            found[name] |= {"shape": list(values.shape[1:])} if values.ndim > 1 else {}
    return found


def conclusions(summary: Summary) -> dict[str, Summary]:
    """The figures of the parameters, and then of the derived quantities."""
    return summary.get("parameters", {}) | summary.get("derived", {})


def estimates(summary: Summary) -> dict[str, float]:
    """Each conclusion's median, deviation and 90% interval, as metrics and as columns."""
    return {
        f"{key}.{name}": value
        for name, found in list(conclusions(summary).items())[:_MOST_ESTIMATED]
        for key, value in zip(
            ("median", "std", "p05", "p95"),
            (found["median"], found["std"], *found["interval_90"]),
            strict=True,
        )
    }


def _best_fit(result: Result) -> Floats:
    """The median of the twentieth of the members that fit best."""
    observed = result.observed - result.assessment.get("error_means", np.zeros(1)).sum(axis=0)
    chi2 = Observations(observed, result.noise).chi2(result.posterior_predictions)
    return np.median(result.posterior[np.argsort(chi2)[: 1 + len(chi2) // 20]], axis=0)


def _averaged(figure: Any) -> Any:
    if isinstance(figure, tuple):
        return tuple(map(_averaged, figure))
    return None if figure is None else float(np.mean(figure))


def count_unknowns(summary: Summary) -> int:
    return sum(math.prod(found.get("shape", ())) for found in summary["parameters"].values())


def read_summary(folder: Path) -> Summary:
    return storage.read_json(folder / FILE, FORMAT_VERSION)
