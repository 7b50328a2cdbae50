"""A case file to start from: a tool for a log's curves, and every assumption spelled out."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from distinv.app.config.schema import Config, ObservationsConfig, WellConfig
from distinv.borehole import mnemonics
from distinv.borehole.measured.curves import resistivities_among, stated_unit
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.common.errors import warn_of_input
from distinv.files import Table
from distinv.files.yaml_settings import read_yaml

_LAYERS = """
# `distinv section case=FILE` needs nothing more. To fit plane layers to a short stretch with
# `distinv case=FILE`, set observations.interval and observations.step, and add priors such as:
# method: {name: multifidelity}
# model_error: {estimate: true}
# noise: {relative: 0.05}  # for curves in ohm.m; it adds to the tool's own
# earth: {layers: 3}
# parameters: {log10_rh: [-0.3, 2.5], thickness_1: [0, 5], thickness: [0.3, 5], dip: [-10, 10]}"""


@dataclass(frozen=True)
class Match:
    """A tool, by the name or the file that chooses it, and the curve for each of its channels."""

    option: str
    tool: Tool
    curves: dict[str, str]


def match_tool(tables: Sequence[Table], config: Config, chosen: str | None) -> Match | None:
    """The tool that the user has `chosen`, or the shipped one that explains the most curves."""
    if chosen or config.observations.curves:
        tool = parse_tool(config.tool)
        curves = config.observations.curves or _curves_for(tool.channel_names, tables)
        return Match(chosen or tool.name, tool.select(list(curves) or tool.channel_names), curves)
    files = [Path(str(file)) for file in (resources.files("distinv.conf") / "tool").iterdir()]
    shipped = {file.stem: read_yaml(file) for file in sorted(files) if file.suffix == ".yaml"}
    found = {name: _curves_for(list(tool["channels"]), tables) for name, tool in shipped.items()}
    best = max(found, key=lambda name: (len(found[name]), -len(shipped[name]["channels"])))
    if not found[best]:
        return None
    return Match(best, parse_tool(shipped[best]).select(list(found[best])), found[best])


def _curves_for(channels: Sequence[str], tables: Sequence[Table]) -> dict[str, str]:
    """Curves named after a channel or else by a vendor, the fullest of several."""
    counts = {name: np.isfinite(t.columns[name]).sum() for t in tables for name in t.columns}
    least_first = sorted(counts, key=lambda name: (counts[name], -len(name)))
    found = {mnemonics.vendor_channel(name): name for name in least_first if counts[name]}
    found |= {name: name for name in channels if any(table.find(name) for table in tables)}
    return {channel: found[channel] for channel in channels if channel in found}


def is_only_a_survey(tables: Sequence[Table]) -> bool:
    """A log may have an inclination too, but it has other curves, and seldom an azimuth."""
    surveys = mnemonics.surveys_among(tables)
    meanings = [{mnemonics.meaning_of(t, name) for name in t.columns} for t in surveys]
    is_plain = any(mnemonics.Meaning.AZIMUTH in known or None not in known for known in meanings)
    has_gamma = any(table.find(*mnemonics.GAMMA) for table in tables)
    return is_plain and not (has_gamma or resistivities_among(tables))


def survey_case(path: Path, config: Config) -> Iterator[str]:
    yield _yaml({"well": {"survey": str(path)} | _changed(config.well, WellConfig())})
    yield "# For the rest of a case, run: distinv inspect LOG well.survey=SURVEY"


def log_case(
    path: Path, tables: Sequence[Table], config: Config, match: Match | None, has_path: bool
) -> Iterator[str]:
    curves = match.curves if match else {}
    observations = {"path": str(path)} | _changed(config.observations, ObservationsConfig())
    if match and curves:
        yield _remark(_geometry(path, match))
        yield _yaml({"tool": match.option, "forward": "simulator"})
    else:
        yield _remark(
            "No curve has a name that distinv knows. Choose a tool, or describe yours as in "
            "docs/tools.md, and map its channels to curves under observations.curves."
            + " Gamma alone is enough for a section, given type_log.path."
            * (has_path and any(table.find(*mnemonics.GAMMA) for table in tables))
        )
    if others := [name for name in resistivities_among(tables) if name not in curves.values()]:
        yield _remark(f"These look like resistivities, and are not used: {', '.join(others)}.")

    renamed = [curve for channel, curve in curves.items() if curve != channel]
    units = [stated_unit(t, curve) for t in tables for curve in curves.values() if t.find(curve)]
    is_vendors = bool(renamed) and all(map(mnemonics.vendor_channel, curves.values()))
    if is_vendors and not all(units) and "unit" not in observations:
        yield _remark("ASSUMED: curves without a unit are in ohm.m, as their names suggest.")
        observations["unit"] = "ohm.m"
    yield _yaml({"observations": observations | ({"curves": curves} if renamed else {})})
    if curves:
        yield _remark("ASSUMED: the noise is that of the tool's file. noise.scale scales it.")
    if well := _changed(config.well, WellConfig()):
        yield _yaml({"well": well})
    elif not has_path:
        yield "# well: {survey: FILE}  # needed: the log has no well path of its own"
    yield _LAYERS


def _geometry(path: Path, match: Match) -> str:
    """What the tool stands for, which no log states. A vendor's names also raise a warning."""
    couplings = match.tool.couplings

    def listed(values: Iterable[float]) -> str:
        return ", ".join(f"{value:g}" for value in sorted({abs(value) for value in values}))

    told = (
        f"{path.name} does not give the tool's geometry. The case takes that of "
        f"tool={match.option}: transmitters {listed(c.transmitter.offset for c in couplings)} m "
        f"and receivers {listed(c.receiver.offset for c in couplings)} m from the measure point, "
        f"at {listed(c.frequency / 1e3 for c in couplings)} kHz. If your tool differs, describe "
        "it as in docs/tools.md."
    )
    if any(channel != curve for channel, curve in match.curves.items()):
        warn_of_input(told)
    return f"ASSUMED: {told}"


def _changed(section: Any, default: Any) -> dict[str, Any]:
    return {key: value for key, value in asdict(section).items() if value != getattr(default, key)}


def _yaml(content: Mapping[str, Any]) -> str:
    def inert(value: Any) -> Any:
        """A curve's name is text, and never an interpolation."""
        if isinstance(value, Mapping):
            return {key: inert(item) for key, item in value.items()}
        return value.replace("${", "\\${") if isinstance(value, str) else value

    return yaml.safe_dump(inert(content), sort_keys=False, width=1000).rstrip()


def _remark(text: str) -> str:
    lines = textwrap.wrap(text, 98, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(comment, lines))


def comment(line: str) -> str:
    """Whatever a file's names hold, they cannot end the comment or steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in f"# {line}").rstrip()
