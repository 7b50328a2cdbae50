"""Each sensor sits some way behind the bit, so the newest rows of a log hold only some curves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from distinv.borehole.section.stretch import Stretch
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats


def lags(channels: Sequence[str], has_gamma: bool, behind_bit: Mapping[str, float]) -> Floats:
    """Metres from the foremost sensor back to each channel's, and then to the gamma's."""
    behind = [behind_bit.get(name, behind_bit.get("resistivity", 0)) for name in channels]
    behind.append(behind_bit.get("gamma", 0) if has_gamma else min(behind))
    return np.array(behind, float) - min(behind)


def as_logged(well: Stretch, tool: Tool, behind_bit: Mapping[str, float]) -> Stretch:
    """A finished log as it stood when the foremost sensor reached its last position."""
    lag = lags(tool.channel_names, well.has_gamma, behind_bit)
    lag[:-1] = lag[:-1] if well.has_resistivity else lag[-1]
    is_late = well.md[:, None] > well.md[-1] - (lag - lag.min()) + 1e-6
    late = np.where(is_late, np.nan, 0)
    limits = well.limits + late[:, : well.limits.shape[1]]
    return replace(
        well, data=well.data + late[:, :-1], limits=limits, gamma=well.gamma + late[:, -1:]
    )
