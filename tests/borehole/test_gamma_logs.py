"""A lateral's gamma, from its file."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from distinv import invert_section, read_log
from distinv.common.errors import InputError, InputWarning
from distinv.geosteering.tables import named_tool, stretch_of

MD = (1000 + 0.1 * np.arange(101)).round(1)


def read(keys=None, **curves):
    pd.DataFrame({"MD": MD, "TVD": 900, "INC": 90, **curves}).to_csv("log.csv", index=False)
    return read_log("log.csv", "propagation", **(keys or {}))


def test_gamma_is_averaged_over_each_step_without_its_nulls():
    gamma = 60 + 30 * (-1) ** np.arange(101) + (MD - 1000)
    gamma[[51, 52]] = 9999, -999.25
    found = read(PHA_2M_LONG=5, GR=gamma)
    assert found.MD.tolist() == list(range(1000, 1011))
    assert_allclose(found.GR[1:-1], 59.95 + np.arange(1, 10), atol=0.06)


@pytest.mark.parametrize(("first", "high_side"), [(0, 0), (1, 0), (0, 3), (0, -0.5)])
def test_the_sectors_of_an_image_give_up_and_down(first, high_side):
    angles = 2 * np.pi * (np.arange(16) - high_side) / 16
    image = {f"GRAS{first + n}M": 70 + 20 * np.cos(angle) for n, angle in enumerate(angles)}
    found = read({"high_side": high_side}, PHA_2M_LONG=5, **image)
    # The mean of cos, weighted by cos over half a circle, is pi / 4.
    expected = [70, 70 + 5 * np.pi, 70 - 5 * np.pi]
    assert_allclose(found[["GR", "GR_UP", "GR_DOWN"]].mean(), expected, atol=0.25)


def test_curves_are_found_by_name_or_by_key_and_four_detectors_are_no_image():
    curves = {"PHA_2M_LONG": 5, "GR": 50, "GRUP": 60, "GR_DN": 40, "A": 1, "B": 2}
    assert read(**curves).iloc[0, -3:].tolist() == [50, 60, 40]
    assert read({"gamma": "a", "gamma_down": "B"}, **curves).iloc[0, -3:].tolist() == [1, 60, 2]
    assert "GR_UP" not in read(PHA_2M_LONG=5, GR=50, GR1=1, GR2=2, GR3=3, GR4=4)
    with pytest.raises(InputError, match="no column 'GRU9'"):
        read({"gamma_up": "GRU9"}, **curves)


@pytest.mark.parametrize("every", [1, 5])
def test_rows_past_the_resistivity_are_kept_for_their_gamma(every):
    phase = np.where((MD <= 1006) & (np.arange(101) % every == 0), 5, np.nan)
    found = read(PHA_2M_LONG=phase, GR=50)
    assert found.MD.tolist() == list(range(1000, 1011))
    assert found.PHA_2M_LONG.count() == 7 and found.GR.count() == 11


def test_gamma_alone_needs_a_type_log_and_unused_resistivities_are_named():
    assert list(read(GR=50)) == ["MD", "TVD", "INC", "GR"]
    with pytest.raises(InputError, match="To use its gamma alone, give a type_log"):
        invert_section(read(GR=50))
    with pytest.warns(InputWarning, match="Only the gamma .* and not RPCEHM"):
        read(GR=50, RPCEHM=3)


def test_a_table_keeps_its_off_scale_limits_and_loses_a_stuck_gamma():
    curves = {"ATT_2M_LONG": 7, "PHA_2M_LONG (ohm.m)": np.where(MD == 1002, 5000, 20 + MD % 3)}
    gamma = np.where(MD > 1008, 50, np.random.default_rng(0).normal(50, 3, 101))
    log = read({"step": 0.1}, GR=gamma.round(), **curves)
    with pytest.warns(InputWarning, match="stuck at one value"):
        well, _ = stretch_of(log, named_tool("propagation"), None, True, False)
    assert well.md[well.is_off_scale.any(axis=1)].tolist() == [1002]
    assert np.isnan(well.gamma[-19:, 0]).all() and np.isfinite(well.gamma[:75, 0]).all()
