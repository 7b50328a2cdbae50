"""What a finished section rests on, by inverting it again under other `geology` keys."""

import hashlib
from dataclasses import asdict, replace

from distinv import Geology
from distinv.app.background.recorder import Recorder
from distinv.app.config.arguments import merged
from distinv.app.config.composition import Job, compose
from distinv.app.runs.finished import FinishedRun
from distinv.app.runs.record import Run
from distinv.app.runs.sweep_jobs import Child, WarmExecutor, run_children
from distinv.common.errors import InputError
from distinv.files.printed_table import PrintedTable
from distinv.results.reports.geology_map import SEED, write_geology_map

_FACTOR = 2  # on each key in turn; of a range, on its high end


def study_section(
    run: FinishedRun, named: list[Job], recorder: Recorder, warm: WarmExecutor
) -> list[PrintedTable | str]:
    """Invert the section under other priors, and report where it moves.

    The sections form a sweep inside the run's folder, so a second call goes on from the first.
    """
    changes = [_changes(asdict(job.config.geology), run) for job in named] or _doubled(run)
    labelled = {" ".join(change): change for change in changes if change}
    if not labelled:
        raise InputError("A section's prior is under `geology`, and none of its keys is changed.")
    if run.config.observations.path:
        labelled[SEED] = [f"seed={run.config.seed + 1}"]
    children: list[Child] = []
    for name, change in labelled.items():
        arguments = merged(run.arguments, change)
        job = Job(compose(arguments), arguments, {"change": name})
        children.append(Child.prepared(job, len(children)))
        if error := children[-1].error:
            raise error
    digest = hashlib.sha256(str([child.identity for child in children]).encode()).hexdigest()[:8]
    folder, name = run.folder / "sensitivity" / digest, f"sensitivity: {run.journal.name}"
    config = replace(run.config, name=name)
    parent = Run.open(folder, recorder, config, run.arguments, {}, kind="sweep", name=name)
    with parent.active():
        run_children(parent, children, warm)
        for child in children:
            if child.error:
                raise child.error
    others = {name: child.folder(folder) for name, child in zip(labelled, children, strict=True)}
    return recorder.paint(
        write_geology_map, run.folder, run.journal.name, others, run.summary["warnings"]
    )


def _changes(geology: dict[str, object], run: FinishedRun) -> list[str]:
    own = asdict(run.config.geology)
    return [
        f"geology.{key}={value}".replace(" ", "").replace("None", "null")
        for key, value in geology.items()
        if value != own[key]
    ]


def _doubled(run: FinishedRun) -> list[list[str]]:
    changes, defaults = [], Geology()
    for key, given in asdict(run.config.geology).items():
        value = getattr(defaults, key, None) if given is None else given
        if isinstance(value, list | tuple):
            changes.append([f"geology.{key}=[{value[0]:g},{_FACTOR * value[1]:g}]"])
        elif isinstance(value, int | float) and not isinstance(value, bool):
            changes.append([f"geology.{key}={_FACTOR * value:g}"])
    return changes
