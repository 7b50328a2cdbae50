"""The searches of one window as one posterior: how much each counts, and their draws together."""

import numpy as np

from distinv.borehole.section.description import Arrays, Wanted
from distinv.borehole.section.tasks import Sampling, Seed, Solution, Window, most_scatter
from distinv.common.arrays import Floats

_BATCH, _DRAWS_A_ROUND = 30, 10


def ranked(solutions: list[Solution], correlation: Floats | None = None) -> list[Solution]:
    """The solutions from best to worst, all given the same `correlation` so that they compare.

    By default that is the median of their own. A wrong type log spoils most of the fits, and their
    correlated residuals would then make the logs count for nothing. So with a type log, it is that
    of the closest fit.
    """
    if correlation is None and any(s.strata.grid.tie is not None for s in solutions):
        correlation = min(solutions, key=lambda solution: solution.log_misfit).correlation
    elif correlation is None:
        correlation = np.quantile([s.correlation for s in solutions], 0.5, axis=0, method="lower")
    alike = [solution._replace(correlation=correlation) for solution in solutions]
    return sorted(alike, key=lambda solution: -solution.log_evidence)


def weights(solutions: list[Solution], window: Window) -> Floats:
    """Each solution's share of the posterior, from its tempered evidence.

    Searches that find the same earth still differ in log evidence by tens, because their cells and
    jumps fall in different places. Their median gap to the best measures that scatter, unless most
    of them have failed.
    """
    gaps = solutions[0].log_evidence - np.array([each.log_evidence for each in solutions])
    most = most_scatter(window.well, window.correlation, window.type_log is not None)
    found = np.exp(-gaps / max(min(np.median(gaps), most), 1))
    return found / found.sum()


def samplings(
    solutions: list[Solution],
    window: Window,
    seed: Seed,
    count: int,
    wanted: Wanted,
    is_quick: bool,
) -> list[Sampling]:
    """Tasks that share out `count` draws among the `ranked` solutions, by their weights.

    A solution that would get under a fiftieth of the draws gets none.
    """
    shares = weights(solutions, window)
    shares = shares[shares >= min(0.02, shares[0])]
    counts = np.diff(np.round(np.cumsum(np.r_[0, shares]) / shares.sum() * count)).astype(int)
    tasks: list[Sampling] = []
    for rank, (solution, share) in enumerate(zip(solutions, counts, strict=False)):
        batches = -(-share // (count // 2 if is_quick else _BATCH))
        for batch in np.array_split(np.arange(share), batches) if share else []:
            size, number = len(batch), len(tasks)
            rounds = -(-size // (_BATCH if is_quick else _DRAWS_A_ROUND))
            tasks.append(
                Sampling(
                    window, (*seed, number), solution.strata, size, rounds, wanted, rank, not number
                )
            )
    return tasks


def pooled(tasks: list[Sampling], outcomes: list[Arrays]) -> Arrays:
    """All the draws in a random order, and the effective number of searches behind them."""
    counts = np.bincount([task.search for task in tasks], [task.count for task in tasks])
    total = int(counts.sum())
    order, found = np.random.default_rng(tasks[0].seed).permutation(total), {}
    for name in outcomes[0]:
        values = np.concatenate([outcome[name] for outcome in outcomes if name in outcome])
        found[name] = values[order] if len(values) == total else values
    searches = total**2 / (counts @ counts)
    return found | {"searches": np.full(found["dielectric"].shape, searches)}
