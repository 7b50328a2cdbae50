"""Fitting Hydra's other launchers and sweepers to jobs that share one pool."""

import logging
import random
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, TaskFunction
from hydra_plugins.distinv_launcher import TARGET
from omegaconf import DictConfig, ListConfig, OmegaConf, read_write
from omegaconf.errors import OmegaConfBaseException

from distinv.app.config.arguments import key_of
from distinv.app.config.studies import StoredStudy
from distinv.common import settings
from distinv.common.errors import DistinvError, InputError, first_line
from distinv.results.stored.journal import Journal


@dataclass(frozen=True)
class Plan:
    """How the sweeper and the launcher of a multirun want its jobs run."""

    is_search: bool  # whether later jobs depend on the scores of earlier ones
    jobs_at_once: int | None
    fixed: set[str]  # the keys that are given one value
    max_failure_rate: float  # of a search's batch


def adopt(master: DictConfig) -> Plan:
    """Read a multirun's config, and put our launcher and our seed in it."""
    hydra, at_once = master.hydra, None
    sweeper, launcher = hydra.sweeper, hydra.launcher._target_
    if (size := sweeper.get("max_batch_size")) is not None:
        at_once = settings.count("hydra.sweeper.max_batch_size", size)
    if launcher.endswith(".BasicLauncher"):
        at_once = 1
    elif launcher != TARGET:
        raise InputError(
            f"Hydra's {launcher.rpartition('.')[2]} cannot be used, since a sweep's jobs share one "
            "pool of actors. Leave out hydra/launcher. executor.jobs sets how many run at once, "
            "and executor.address, `distinv submit` or deploy/slurm.sbatch puts them on a cluster."
        )
    is_search = not sweeper._target_.endswith(".BasicSweeper")
    if is_search:
        _check_search(sweeper, master.score)
    with read_write(hydra):
        hydra.launcher = {"_target_": TARGET}
        # Seeded, a search that resumes asks again for the jobs that it has, and then goes on.
        if OmegaConf.select(sweeper, "sampler.seed", default=0) is None:
            sweeper.sampler.seed = settings.count("seed", master.seed, at_least=0)
    given = [f"{key}={value}" for key, value in (sweeper.get("params") or {}).items()]
    parsed = OverridesParser.create().parse_overrides([*given, *hydra.overrides.task])
    is_swept = {override.key_or_group: override.is_sweep_override() for override in parsed}
    fixed = {key for key, swept in is_swept.items() if not swept}
    return Plan(is_search, at_once, fixed, _max_failure_rate(hydra))


def sweep(
    loader: ConfigLoader, master: DictConfig, task: TaskFunction, owner: Callable[[], str | None]
) -> None:
    """What `Hydra.multirun` does once it has composed its config.

    `owner` gives the id of the sweep's run, once its first jobs have opened it.
    """
    study, batches = None, count()

    def between_batches() -> None:
        # Optuna's grid sampler takes no seed, and draws from Python's own generator.
        random.seed(f"{master.seed} {next(batches)}")
        if study and (known := owner()):
            study.save(known)

    def launch(batch: Any) -> Any:
        between_batches()
        scores = task(batch)
        between_batches()
        return scores

    callbacks = Callbacks(master)
    callbacks.on_multirun_start(config=master, config_name="config")
    context = HydraContext(config_loader=loader, callbacks=callbacks)
    sweeper = Plugins.instance().instantiate_sweeper(
        config=master, hydra_context=context, task_function=launch
    )
    for name in ("optuna", "hydra_plugins"):  # they repeat what the command itself reports
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if master.hydra.sweeper.get("storage"):
        resumed = master.resume and Journal.read(Path(master.resume).expanduser()).id
        study = StoredStudy(sweeper.sweeper, resumed)  # type: ignore[attr-defined]
    state = random.getstate()
    try:
        between_batches()
        sweeper.sweep(OmegaConf.to_container(master.hydra.overrides.task))  # type: ignore[arg-type]
    except (DistinvError, HydraException, OmegaConfBaseException, OSError, MemoryError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {first_line(error)}"
        raise DistinvError(f"The sweeper failed: {cause}") from error
    finally:
        between_batches()
        random.setstate(state)
    callbacks.on_multirun_end(config=master, config_name="config")


def _max_failure_rate(hydra: DictConfig) -> float:
    """The share of a batch that may fail.

    The plugin's default of 0 would end a search at its first failure, so 0 counts only if it was
    given on the command line.
    """
    key = "hydra.sweeper.max_failure_rate"
    rate = settings.finite(key, hydra.sweeper.get("max_failure_rate") or 0)
    if not 0 <= rate <= 1:
        raise InputError(f"{key} is a share from 0 to 1, not {rate:g}.")
    return rate if rate or key in map(key_of, hydra.overrides.hydra) else 1


def _check_search(sweeper: DictConfig, score: object) -> None:
    for key in ("n_trials", "n_jobs"):
        if key in sweeper:
            settings.count(f"hydra.sweeper.{key}", sweeper[key])
    scores, directions = (
        len(value) if isinstance(value, ListConfig) else 1
        for value in (score, sweeper.get("direction", score))
    )
    if scores != directions:
        raise InputError(
            f"There are {scores} score(s) and {directions} direction(s). Give one of each, or two "
            "lists, as in score=[crps,seconds] hydra.sweeper.direction=[minimize,minimize]."
        )
