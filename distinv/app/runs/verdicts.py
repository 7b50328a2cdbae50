"""The verdicts of a sweep, from its jobs' files."""

from functools import cache
from pathlib import Path

from distinv.app.applications.inversion import Inversion
from distinv.app.runs.sweep_jobs import Child
from distinv.inference.diagnostics.verdict import judge
from distinv.inference.sensitivity.comparing import Trial, add_moves, contractions
from distinv.inference.sensitivity.reweighting import changed_priors
from distinv.inference.sensitivity.verdicts import decide
from distinv.results.reports.sensitivity_report import Verdicts, collapse_of
from distinv.results.stored.beliefs import read_belief


def sweep_verdicts(folder: Path, children: list[Child]) -> Verdicts | None:
    """The verdicts of a sweep, or None if no job that finished has parameters."""
    jobs = {
        child.number: (child, child.application.prior)
        for child in children
        if isinstance(child.application, Inversion) and not child.error
    }
    if not jobs:
        return None
    priors = [prior for _, prior in jobs.values()]

    @cache
    def trial(number: int) -> Trial:
        child, prior = jobs[number]
        belief = read_belief(child.folder(folder), child.summary, prior).measured_like(priors)
        problem = sorted(item for item in child.identity.items() if not _may_differ(item[0]))
        return Trial(belief.thinned(), str(problem), child.job.config.seed)

    chosen, notes = _witnesses([child for child, _ in jobs.values()])
    trials = [trial(child.number) for child in chosen]
    findings = contractions(trials or [trial(number) for number in jobs])
    varied = add_moves(findings, trials)
    if not trials or (not varied and any(changed_priors(priors[0], each) for each in priors)):
        return Verdicts(findings, [*notes, "No two sound jobs differ in their priors alone."])
    conflicts = {name: c.number for c in chosen[::-1] for name in c.summary.get("conflicts", ())}
    decide(findings, {name for prior in priors for name in prior.names}, conflicts)
    for name, number in conflicts.items():
        notes.append(f"The prior of {name} conflicts with the data, first in job {number:03}.")
    untried = [name for name in priors[0].names if name not in varied]
    if untried and all(each.belief.costs is None for each in trials):
        notes.append(
            f"The sweep does not vary the prior of {', '.join(untried[:12])}, so more may depend "
            "on those. `distinv sensitivity JOB` tries every prior."
        )
    if varied and len({each.seed for each in trials}) == 1:
        notes.append("With one seed, the scatter is only that of sampling. Add seed=0,1,2.")
    return Verdicts(findings, notes)


def _witnesses(children: list[Child]) -> tuple[list[Child], list[str]]:
    """The jobs that the verdicts rest on, and notes about the jobs that are left out.

    If methods are compared, the most accurate one is used, provided that all its jobs fit the data.
    """
    sound = [child for child in children if not collapse_of(child.summary)]
    for method in ("multifidelity", "esmda"):
        own = [child for child in children if child.summary["method"] == method]
        fit = (judge(method, c.summary["history"], c.summary["observations"]) for c in own)
        is_whole = len(own) == sum(child.summary["method"] == method for child in sound)
        if 0 < len(own) < len(children) and is_whole and all(each.is_sound for each in fit):
            return own, [f"The verdicts are those of the {method} jobs."]
    collapsed = [f"{child.number:03}" for child in children if collapse_of(child.summary)]
    note = (
        f"No verdict rests on the {len(collapsed)} collapsed job(s), {', '.join(collapsed[:10])}: "
        "such an ensemble seems to follow the data whether or not it does."
    )
    return sound, [note] * bool(collapsed)


def _may_differ(key: str) -> bool:
    """Whether a key may differ between jobs that still pose the same problem."""
    is_prior = key.startswith(("prior.", "parameters.")) and not key.endswith(".truth")
    return is_prior or key == "seed"
