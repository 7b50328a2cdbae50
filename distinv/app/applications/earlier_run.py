"""`prior.run`: a finished run's posterior, as the prior for the next batch of data."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from distinv.common.errors import InputError
from distinv.inference.priors import Distribution, Fixed, PriorEnsemble
from distinv.results.stored.ensembles import read_groups


def inherited(path: Path, own: Mapping[str, Distribution]) -> dict[str, Distribution]:
    """Priors for the unknowns that the earlier run has too.

    Each member keeps its values together, and so the correlations. The earlier prior's bounds still
    hold.
    """
    posterior, bounds = read_groups(path, "posterior", "prior_bounds")
    names = [n for n, each in own.items() if n in posterior and not isinstance(each, Fixed)]
    if not names:
        raise InputError(
            f"prior.run has none of this case's unknowns. It has {', '.join(posterior)}."
        )
    # In their old order, members would meet the very perturbations that made them.
    order = np.random.default_rng(0).permutation(len(posterior[names[0]]))
    found: dict[str, Distribution] = {}
    for name in names:
        each, members = own[name], posterior[name][order]
        if members.shape[1:] != each.shape:
            raise InputError(
                f"In prior.run, {name} has the shape {members.shape[1:]}, and not {each.shape}."
            )
        ends = np.array([each.flat(end) for end in each.marginals()[2:4]]).reshape(2, *each.shape)
        low, high = bounds.get(name, 10**ends if each.is_log else ends)  # older files have none
        layout = {"spacing": each.spacing, "locations": each.locations}
        found[name] = PriorEnsemble(members, log=each.is_log, low=low, high=high, **layout)
    return found
