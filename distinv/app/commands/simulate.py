"""`distinv simulate`: the tool's response, along the configured well or at given points."""

from pathlib import Path

import numpy as np

from distinv.app import console
from distinv.app.applications.priors import true_values
from distinv.app.applications.section.example import write_example
from distinv.app.applications.well.faulted_log import faulted_log
from distinv.app.applications.well.inputs import build_well, log_noise, logging_model
from distinv.app.applications.well.parameters import check_physical, earth_entries
from distinv.app.config.arguments import merged
from distinv.app.config.composition import compose
from distinv.app.config.schema import Config, FaultConfig
from distinv.app.runs.executors import build_executor
from distinv.borehole.layers.earth import PointModel
from distinv.borehole.layers.points import read_points
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import UNITS, Tool
from distinv.common.arrays import Floats
from distinv.common.errors import ForwardModelError, InputError
from distinv.common.forward import ForwardModel
from distinv.files import read_table, storage
from distinv.files.las import Curve, write_las
from distinv.files.printed_table import write_csv
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Fixed, Prior


def main(arguments: list[str]) -> int:
    config = compose(merged(["forward=simulator", "executor=local"], arguments))
    out, tool = Path(config.out or "simulated.csv").expanduser(), parse_tool(config.tool)
    if out.exists():
        raise InputError(f"{out} already exists. Remove it, or set out= to another file.")
    if config.method.name == "section" and not config.points:
        console.say(f"Wrote {', '.join(map(str, write_example(config, out)))}")
        return 0
    is_las = out.suffix.lower() == ".las"
    if is_las and config.points:
        raise InputError("A table of points has no depth to index a LAS file. Write a CSV file.")
    if config.fault != FaultConfig() and (config.points or config.forward.name != "simulator"):
        raise InputError("A fault is simulated along a well, and with forward=simulator.")
    columns = _points(config, Path(config.points), tool) if config.points else _well(config)
    if is_las:
        units = {"TVD": "m", "INC": "deg"} | {c.name: UNITS[c.reading] for c in tool.channels}
        depth = columns.pop("MD")
        with storage.replacing(out) as scratch:
            curves = [Curve(name, units[name], "", values) for name, values in columns.items()]
            write_las(scratch, depth, curves, config.name)
    else:
        write_csv(out, list(columns), np.column_stack(list(columns.values())).tolist())
    console.say(f"Wrote {len(columns['INC'])} rows to {out}")
    return 0


def _evaluate(config: Config, model: ForwardModel, parameters: Floats, outputs: int) -> Floats:
    with build_executor(config.executor) as executor:
        predictions, failure = executor.bind(model, outputs)(parameters)
    if len(failed := np.flatnonzero(~np.isfinite(predictions).all(axis=1))):
        raise ForwardModelError(f"The model failed for row {failed[0] + 1}: {failure or 'NaN'}")
    return predictions.astype(float)


def _points(config: Config, path: Path, tool: Tool) -> dict[str, Floats]:
    scenes, columns = read_points(read_table(path))
    model = PointModel(logging_model(config.forward.name, tool, config.forward.weights))
    logs = _evaluate(config, model, scenes.to_rows(), len(tool.channels))
    return columns | dict(zip(tool.channel_names, logs.T, strict=True))


def _well(config: Config) -> dict[str, Floats]:
    well = build_well(config)
    log, entries = well.log, earth_entries(well.earth, config.parameters)
    truth = true_values(entries)
    check_physical(Prior(dict(zip(entries, map(Fixed, truth), strict=True))))
    if config.fault != FaultConfig():
        data = faulted_log(config.fault, well, truth)
    else:
        (data,) = _evaluate(config, well.model(config.forward.name), truth[None], len(log.kept))
    if config.noise.scale is not None:
        noise = Observations(data, log_noise(config.noise, config.noise.scale, log, data))
        data += noise.colour(np.random.default_rng([config.seed, 2]).standard_normal(len(data)))
    path = {
        "MD": log.well.measured_depth,
        "TVD": log.well.vertical_depth,
        "INC": log.well.inclination,
    }
    return path | dict(zip(log.tool.channel_names, log.table(data), strict=True))
