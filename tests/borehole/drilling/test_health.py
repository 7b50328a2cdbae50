"""The state of health, on sections that are made up. Nothing here is inverted."""

import warnings

import numpy as np
import pytest
import xarray as xr
from helpers import TOOL, load_tool
from rig import CURVES, LOG, drilled

from distinv.borehole.drilling.health import MIRRORED, Health, Level, section_concerns


def health(rows, fitted=LOG, tool=TOOL, behind_bit=None, **marks):
    observed, fitted = (each[tool.channel_names].to_numpy()[: len(rows)] for each in (rows, fitted))
    noise, cells = np.tile(tool.noise, (len(rows), 1)), ("md", "channel")
    chi2 = np.nanmean(((observed - fitted) / noise) ** 2, axis=1)
    variables = {"observed": (cells, observed), "fitted": (cells, fitted), "noise": (cells, noise)}
    along = {"chi2": chi2, "misfit": chi2, "unfit": chi2 < 0, "untrusted": chi2 < 0}
    along |= {"mirror_probability": np.full(len(rows), 0.5 * (not tool.is_directional))} | marks
    variables |= {name: ("md", values) for name, values in along.items()}
    variables["noise_factor"] = ("channel", np.ones(len(tool.noise)))
    section = xr.Dataset(variables, {"md": rows.MD.to_numpy()})
    return Health.of(*section_concerns(section, tool, behind_bit))


def changed(columns, values, count):
    rows = drilled(LOG.MD[:20], seed=5)
    rows.loc[20 - count :, columns] = values
    return rows


def test_sound_rows_raise_no_concern():
    rows = drilled(LOG.MD, seed=5)
    assert all(health(rows[:count]) == Health() for count in range(1, 100, 3))


@pytest.mark.parametrize("values", [0.0, np.random.default_rng(0).normal(0, 9, (1, 13))])
def test_a_single_row_of_zeros_or_nonsense_withholds_the_figures(values):
    found = health(changed(CURVES, values, 1))
    assert found.withholds and "No layered earth fits the newest readings" in str(found)


def test_one_spike_only_calls_for_caution():
    found = health(changed("PHA_2M", LOG.PHA_2M[19] + 12 * TOOL.noise[1], 1))
    assert found.level == Level.CAUTION and "PHA_2M" in str(found)


def test_a_misfit_that_passes_for_noise_calls_for_caution():
    found = health(changed(CURVES, LOG.loc[19, CURVES].to_numpy() + 4 * TOOL.noise, 1))
    assert found.level == Level.CAUTION and "chi-square 16" in str(found)


def test_the_sections_own_marks_are_honoured():
    rows, at = LOG[:20], np.arange(20)
    assert health(rows, untrusted=at == 19).withholds
    assert health(rows, untrusted=at == 5) == health(rows, unfit=at == 5) == Health()
    assert health(rows, unfit=at == 17).level == Level.CAUTION


def test_curves_that_die_or_stick_are_named():
    assert "since 1034.0 m, and left out: ATT_2M." in str(health(changed("ATT_2M", np.nan, 3)))
    assert "still used: ATT_2M." in str(health(changed("ATT_2M", LOG.ATT_2M[17], 3)))
    frozen = health(changed(CURVES, LOG.loc[17, CURVES].to_numpy(), 3))
    assert frozen.withholds and "stuck at one value since 1034.0 m" in str(frozen)


def test_curves_that_cannot_tell_above_from_below_say_so():
    tool = load_tool("array")
    rows = drilled(LOG.MD[:5], tool="array")
    assert health(rows, rows, tool).notes == [MIRRORED]
    assert MIRRORED in health(changed(CURVES[4:], np.nan, 3)).reasons


def test_a_sensor_that_trails_the_gamma_is_dead_only_beyond_its_distance():
    def found(count, behind_bit):
        rows, gamma = changed(CURVES, np.nan, count), np.arange(20.0)
        with warnings.catch_warnings(action="ignore"):  # of rows without a chi-square
            return health(rows, behind_bit=behind_bit, gamma=gamma, gamma_fitted=gamma)

    stated = {"gamma": 2, "resistivity": 10}
    assert found(4, stated) == found(5, stated) == Health()
    assert "Dead or stuck since 1024.0 m" in str(found(8, stated))
    assert found(8, None).level == Level.GOOD and "steering.behind_bit" in found(8, None).notes[0]
    assert found(17, None).withholds


def test_a_type_log_that_does_not_fit_calls_for_caution():
    rows, sure, no = LOG[:20], np.ones(20), np.zeros(20, bool)
    assert health(rows, type_match=sure, contradicted=no) == Health()
    assert "in 70% of the samples" in str(health(rows, type_match=0.7 * sure, contradicted=no))
    assert "does not describe" in str(health(rows, type_match=0 * sure, contradicted=no))
    assert "contradict" in str(health(rows, type_match=sure, contradicted=~no))
