"""From overrides to typed configs, through Hydra."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Protocol

import yaml
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from hydra_plugins.distinv_launcher import BatchLauncher
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from distinv.app.config import plugins, user_files
from distinv.app.config.arguments import key_of, quoted, with_files
from distinv.app.config.schema import GROUPS, Config
from distinv.app.config.validation import typed
from distinv.common.errors import InputError, suggestion

CONFIG_DIR = "hydra.searchpath"
SEARCH_RESULTS = "optimization_results.yaml"  # as Hydra's sweepers name it
Score = float | list[float] | None  # None for a job that failed
_Composed = tuple[list[str], DictConfig]
_HINTS = {
    "hydra/launcher": "For a cluster, use executor.address or `distinv submit`.",
    "hydra/sweeper": "For Optuna, install hydra-optuna-sweeper.",
}


class SearchError(InputError):
    """A command needs all its jobs in advance, but the sweeper chooses them by their scores."""


@dataclass(frozen=True)
class Job:
    config: Config
    arguments: list[str]  # those that compose it on its own
    varied: dict[str, str]  # the keys that differ within its sweep, and its values for them


class TrialRunner(Protocol):
    @property
    def id(self) -> str | None:
        """The id of the search's run, once that is open."""

    def run_trials(self, jobs: list[Job], max_failure_rate: float) -> list[Score]: ...


def compose(arguments: list[str]) -> Config:
    with _hydra() as hydra:
        overrides, _ = _for_hydra(arguments)
        return _typed(hydra.compose_config("config", overrides, RunMode.RUN))


def multirun(
    arguments: list[str],
    run: Callable[[list[Job]], None],
    search: TrialRunner | None = None,
) -> str | None:
    """Have Hydra expand a sweep, and give all its jobs to `run` together.

    A sweeper that searches, such as Optuna's, gives them to `search` instead, batch by batch. Its
    findings are returned, as YAML.
    """
    grid: list[_Composed] = []

    def task(batch: list[_Composed]) -> list[Score]:
        if plan.is_search and search:
            return search.run_trials(_jobs(batch, originals, plan), plan.max_failure_rate)
        grid.extend(batch)
        return [None] * len(batch)

    # The sweeper writes files of its own before any job is known to be valid.
    with _hydra() as hydra, tempfile.TemporaryDirectory(prefix="distinv-") as scratch:
        overrides, originals = _for_hydra(arguments)
        overrides.append(f"hydra.sweep.dir={quoted(scratch)}")
        master = hydra.compose_config("config", overrides, RunMode.MULTIRUN)
        plan = plugins.adopt(master)
        if plan.is_search and not search:
            raise SearchError("Only `distinv -m` can search. Leave out hydra/sweeper.")
        plugins.sweep(hydra.config_loader, master, task, lambda: search.id if search else None)
        if plan.is_search:
            results = Path(scratch, SEARCH_RESULTS)
            return results.read_text().replace("++", "") if results.exists() else None
        jobs = _jobs(grid, originals, plan)
    run(jobs)
    return None


def grid_of(arguments: list[str]) -> tuple[Config, list[str]]:
    """What a sweep's jobs have in common, and the overrides that its file sweeps."""
    with _hydra() as hydra:
        master = hydra.compose_config("config", _for_hydra(arguments)[0], RunMode.MULTIRUN)
        if plugins.adopt(master).is_search:
            raise SearchError("Only `distinv -m` can search. Leave out hydra/sweeper.")
        swept = [f"{key}={value}" for key, value in (master.hydra.sweeper.params or {}).items()]
        return _typed(master), swept


def _jobs(batch: list[_Composed], originals: dict[str, str], plan: plugins.Plan) -> list[Job]:
    given = [dict(argument.partition("=")[::2] for argument in job) for job, _ in batch]
    if plan.is_search:
        keys = [key for key in given[0] if key_of(key) not in plan.fixed]
    else:
        keys = [key for key in given[0] if len({job.get(key) for job in given}) > 1]
    digits = 5 if plan.is_search else 12
    labels = {key: labels_of(key, {job[key] for job in given}, digits) for key in keys}
    jobs = []
    for (job, composed), values in zip(batch, given, strict=True):
        config = _typed(composed)
        if config.executor.jobs is None:
            config.executor.jobs = plan.jobs_at_once
        own = [originals.get(o, o) for o in job if key_of(o) not in ("hydra.sweep.dir", "sweep")]
        jobs.append(Job(config, own, {key_of(key): labels[key][values[key]] for key in keys}))
    return jobs


def config_dir_argument(folder: str) -> str:
    if not Path(folder).is_dir():
        raise InputError(f"--config-dir: there is no folder {folder}.")
    return f"{CONFIG_DIR}=[{quoted(f'file://{Path(folder).absolute()}')}]"


def labels_of(key: str, values: set[str], digits: int) -> dict[str, str]:
    """A short name for each value, and with as many of its folders as keep them apart."""

    def label(value: str, parts: int) -> str:
        value = value.strip("'\"")
        if re.fullmatch(r"-?\d+\.\d{13,}(e.\d+)?", value):  # from a range() or a search
            return f"{float(value):.{digits}g}"
        return value.removeprefix("user_") if key in GROUPS else "/".join(value.split("/")[-parts:])

    for parts in range(1, 2 + max(value.count("/") for value in values)):
        labels = {value: label(value, parts) for value in values}
        if len(set(labels.values())) == len(values):
            return labels
    return {value: value for value in values}


def _for_hydra(arguments: list[str]) -> tuple[list[str], dict[str, str]]:
    """Hydra's overrides, and the way back from each user's option to its file."""
    originals = {}

    def option(key: str, name: str) -> str:
        if key not in GROUPS:
            return name
        registered = user_files.register(key, Path(name))
        originals[f"{key}={registered}"] = f"{key}={quoted(name)}"
        return registered

    overrides = []
    for argument in arguments:
        key = key_of(argument)
        argument = with_files(argument, option)
        if key in GROUPS:
            argument = argument.lstrip("+").replace("'", "")
        elif not re.match(r"~|\+*hydra[./]", argument):
            argument = f"++{argument.lstrip('+')}"  # the schema judges the key, and not Hydra
        overrides.append(argument)
    return overrides, originals


def _typed(composed: DictConfig) -> Config:
    with open_dict(composed):
        composed.pop("hydra", None)  # jobs that are alike share one config
    plain = OmegaConf.to_container(composed, resolve=True)
    config: Config = typed(plain)
    if config.forward.target and config.forward.name == "proxy":
        config.forward.name = "user"
    return config


@contextmanager
def _hydra() -> Iterator[Hydra]:
    ConfigStore.instance().store("schema", asdict(Config()))
    Plugins.instance().register(BatchLauncher)  # Hydra's own scan misses an editable install
    GlobalHydra.instance().clear()
    try:
        yield Hydra.create_main_hydra2("distinv", create_config_search_path("pkg://distinv.conf"))
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_explained(error)) from None
    finally:
        GlobalHydra.instance().clear()


def _explained(error: BaseException) -> str:
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        options = [option for option in error.options if not option.startswith("user_")]
        hint = _HINTS.get(group, "A file ends in .yaml.")
        return f"There is no {group} '{name}'. {suggestion(name, options)} {hint}"
    if found := re.search(r"Ambiguous value for argument '\+*(.*)'", str(error)):
        return (
            f"{found[1]} has several values. Add -m to sweep over them, or write a list as [a,b]."
        )
    cause = error if isinstance(error, OmegaConfBaseException) else error.__cause__
    if isinstance(cause, OmegaConfBaseException):
        key = f" for {cause.full_key}" if cause.full_key else ""
        return f"Bad value{key}: {str(cause).splitlines()[0]}"
    return "Cannot use the settings: " + " ".join(str(error).splitlines()[:2])


def as_yaml(config: Config) -> str:
    """The config as YAML, which `case=` reads back."""
    return yaml.safe_dump(asdict(config), sort_keys=False, allow_unicode=True)
