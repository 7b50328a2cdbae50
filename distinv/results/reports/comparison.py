"""What the jobs of a sweep say together."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass

from distinv.files.printed_table import PrintedTable
from distinv.inference.diagnostics.diagnosis import (
    EXCLUDING_PRIOR,
    Diagnosis,
    beyond_prior,
    diagnose,
    pressed_by_both,
)
from distinv.results.stored.summary import Summary, count_unknowns

_CLEARLY_BETTER = 1.5  # the ratio of two chi-squares


@dataclass(frozen=True)
class Outcome:
    folder: str
    varied: dict[str, str]
    summary: Summary  # empty if the job failed
    error: str | None


def label(values: dict[str, str]) -> str:
    return " ".join(f"{key}={value}" for key, value in values.items())


def grouped(outcomes: Iterable[Outcome], ignore: Callable[[str], bool]) -> dict[str, list[Outcome]]:
    """The finished jobs, by their values for the swept keys that are not ignored."""
    groups = defaultdict(list)
    for outcome in outcomes:
        if not outcome.error:
            groups[label({k: v for k, v in outcome.varied.items() if not ignore(k)})].append(
                outcome
            )
    return groups


def figures_of(summary: Summary) -> dict[str, float | None]:
    """The numbers by which jobs are compared: an application's own, or those of an ensemble."""
    if "figures" in summary:
        return summary["figures"]
    last, splits = summary["history"][-1], summary["split_parameter"]
    found = {"chi2": summary["chi2"], "spread": last["spread"]}
    found["last split"] = splits[-1] if splits else None
    if "log_evidence" in summary:
        found |= {"log evidence": summary["log_evidence"], "+-": summary["log_evidence_error"]}
    if "crps" in summary:
        found |= {"CRPS": last["crps"], "90% cover": summary["coverage"]["90"]}
    return found


def job_table(outcomes: list[Outcome]) -> PrintedTable:
    figures = [{} if job.error else figures_of(job.summary) for job in outcomes]
    titles = list(dict.fromkeys(title for found in figures for title in found))
    rows = [
        [
            job.folder,
            *job.varied.values(),
            "FAILED" if job.error else "finished",
            *map(found.get, titles),
            None if job.error else round(job.summary["seconds"]["inversion"], 1),
        ]
        for job, found in zip(outcomes, figures, strict=True)
    ]
    return PrintedTable(["job", *outcomes[0].varied, "status", *titles, "seconds"], rows)


def _is_method(key: str) -> bool:
    return key in ("method", "method.name")


def _is_prior(key: str) -> bool:
    return key.startswith(("prior.", "parameters.")) and not key.endswith(".truth")


def exclusions(outcomes: list[Outcome]) -> dict[str, list[str]]:
    """By job, the parameters whose prior rules out the best fit to its data in the whole sweep."""
    found = {}
    for group in grouped(outcomes, lambda key: _is_method(key) or _is_prior(key)).values():
        jobs = [job for job in group if job.summary["parameters"]]  # a section has none
        best = min((job.summary for job in jobs), key=lambda summary: summary["chi2"], default={})
        for job in jobs:
            own, names = job.summary["parameters"], list[str]()
            # Under an open prior a job can itself go far beyond it, and fit.
            for summary in (job.summary, best):
                if summary is job.summary or _CLEARLY_BETTER * best["chi2"] < job.summary["chi2"]:
                    names += beyond_prior(own, summary["parameters"])
            if names:
                found[job.folder] = list(dict.fromkeys(names))
    return found


def diagnoses(outcomes: list[Outcome]) -> dict[str, Diagnosis]:
    """A diagnosis for each problem that both ESMDA and FlexIES finished."""
    found, excluded = {}, exclusions(outcomes)
    for problem, jobs in grouped(outcomes, _is_method).items():
        by_method = {job.summary["method"]: job for job in jobs}
        if {"esmda", "flexies"} <= by_method.keys():
            esmda, flexies = by_method["esmda"], by_method["flexies"].summary
            found[problem or "this problem"] = diagnose(
                esmda.summary["history"],
                flexies["history"],
                pressed_by_both(esmda.summary["parameters"], flexies["parameters"]),
                excluded.get(esmda.folder, ()),
            )
    return found


def diagnosis_table(found: dict[str, Diagnosis]) -> PrintedTable:
    header = ["problem", "suggests", "ESMDA chi2", "misfit left", "last fall", "FlexIES split"]
    rows = [
        [problem, *astuple(each)[:-1], ", ".join(each.excluded)] for problem, each in found.items()
    ]
    return PrintedTable([*header, "ESMDA spread", "FlexIES spread", "beyond the prior"], rows)


def _closest_method(outcomes: list[Outcome]) -> list[str]:
    """Say which method came closest, where several solved one problem with a known truth."""
    scored: list[Summary] = [job.summary | job.varied for job in outcomes if "crps" in job.summary]
    if list(outcomes[0].varied) != ["method"] or len(scored) < 2:
        return []

    def held(summary: Summary) -> str:
        return f"{round(summary['coverage']['90'] * count_unknowns(summary))}"

    best, *others = sorted(scored, key=lambda summary: summary["history"][-1]["crps"])
    rest = " and ".join(f"{held(summary)} for {summary['method']}" for summary in others)
    return [
        f"{best['method']} comes closest to the truth (the lowest CRPS), and its 90% intervals "
        f"hold {held(best)} of the {count_unknowns(best)} true values, against {rest}."
    ]


def _ranges(outcomes: list[Outcome]) -> list[str]:
    """Where an application's own figures are least and greatest."""
    jobs = [job for job in outcomes if "figures" in job.summary]
    lines = []
    for title in dict.fromkeys(title for job in jobs for title in job.summary["figures"]):
        values = [(job.summary["figures"].get(title), label(job.varied)) for job in jobs]
        if known := sorted(pair for pair in values if pair[0] is not None):
            (least, first), (most, last) = known[0], known[-1]
            told = f"from {least:.3g} ({first}) to {most:.3g} ({last})"
            lines.append(f"{title}: {told if least < most else f'{least:.3g} in every job'}.")
    return lines


def verdict(outcomes: list[Outcome]) -> list[str]:
    failed = [outcome for outcome in outcomes if outcome.error]
    lines = [f"{len(outcomes) - len(failed)} of {len(outcomes)} jobs finished."]
    lines += [f"Job {job.folder} ({label(job.varied)}) failed: {job.error}" for job in failed]
    lines += _ranges(outcomes)
    folders = defaultdict(list)
    for folder, names in exclusions(outcomes).items():
        folders[", ".join(names)].append(folder)
    for names_told, jobs in list(folders.items())[:4]:
        where = f"job{'s' * (len(jobs) > 1)} {', '.join(jobs)}"
        lines.append(f"In {where}, the prior of {names_told} excludes what the data ask for.")
    found, comparison = diagnoses(outcomes), _closest_method(outcomes)
    lines += comparison
    for name, times in Counter(each.verdict for each in found.values()).most_common():
        if comparison and name != EXCLUDING_PRIOR:
            continue
        alike = [each for each in found.values() if each.verdict == name]
        where = f" in {times} of {len(found)} problems" if len(found) > 1 else ""
        if blamed := dict.fromkeys(parameter for each in alike for parameter in each.excluded):
            where += f", for {', '.join(blamed)}"
        lines.append(f"Comparing the methods suggests {name}{where}. {alike[0].advice}")
    return lines
