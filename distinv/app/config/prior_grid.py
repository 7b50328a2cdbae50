"""Listing the priors of a sweep directly, since Hydra is slow to compose each job."""

from dataclasses import asdict, replace
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser

from distinv.app.config.arguments import key_of, merged, normalised
from distinv.app.config.composition import Job, compose, grid_of, labels_of
from distinv.app.config.schema import Config
from distinv.app.config.validation import typed

SECTIONS = ("prior", "parameters", "geology")


def prior_grid(own: list[str], arguments: list[str]) -> tuple[list[Job], list[str]]:
    """The distinct priors that `arguments` sweep over those of `own`; and the keys left out."""
    base, in_file = grid_of(merged(own, arguments))
    given = merged(normalised(in_file), [a for a in arguments if key_of(a) != "sweep"])
    used = [a for a in given if key_of(a).partition(".")[0] in (*SECTIONS, "case")]
    parser = OverridesParser.create()
    (grid,) = BasicSweeper.split_arguments(parser.parse_overrides(used), None)
    values = [{key_of(a): a.partition("=")[2] for a in job} for job in grid]
    varied = [key for key in values[0] if len({job[key] for job in values}) > 1] or [*values[0]]
    labels = {key: labels_of("file", {job[key] for job in values}, 12) for key in varied}
    jobs = []
    for overrides, job in zip(grid, values, strict=True):
        if "case" in job or "${" in str(overrides):
            config = compose(merged(own, overrides))
        else:
            config = _changed(
                base, {key_of(a): parser.parse_override(a).value() for a in overrides}
            )
        jobs.append(Job(config, overrides, {key: labels[key][job[key]] for key in varied}))
    return jobs, [key_of(argument) for argument in given if argument not in used]


def _changed(config: Config, values: dict[str, Any]) -> Config:
    sections = {key: value for key, value in asdict(config).items() if key in SECTIONS}
    for key, value in values.items():
        *path, leaf = key.split(".")
        holder = sections
        for part in path:
            if not isinstance(holder.get(part), dict):
                holder[part] = {}
            holder = holder[part]
        known = holder.get(leaf)
        holder[leaf] = (
            known | value if isinstance(known, dict) and isinstance(value, dict) else value
        )
    checked = typed(sections)
    return replace(config, **{section: getattr(checked, section) for section in SECTIONS})
