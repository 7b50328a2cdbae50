"""A finished run's files, read for a study of its prior."""

from pathlib import Path

from distinv.inference.priors import Prior
from distinv.inference.sensitivity.belief import MOST_MEMBERS, Belief
from distinv.results.stored.ensembles import read_groups
from distinv.results.stored.summary import Summary, conclusions


def read_belief(folder: Path, summary: Summary, prior: Prior) -> Belief:
    draws, weights = read_groups(folder, "weighted_draws", "weights")
    before, members = read_groups(folder, "prior", "posterior", most=MOST_MEMBERS)
    after = {name: (draws or members)[name] for name in conclusions(summary)}
    if not draws:
        return Belief.of_members(prior, before, after)
    effective = summary["history"][-1]["effective_samples"]
    return Belief(prior, before, after, weights["weight"], effective, weights["cost"])
