from pathlib import Path

import numpy as np
import pytest
import wellpathpy
from numpy.testing import assert_allclose

from distinv.borehole.path.from_log import from_log
from distinv.borehole.path.from_survey import from_survey
from distinv.borehole.path.trajectory import straight_well
from distinv.common.errors import DistinvWarning, InputError
from distinv.files import Table, read_table

FIELD = Path(__file__).parents[3] / "shared" / "field"
RADIUS = 400.0


def survey(units=None, **columns):
    arrays = {name: np.array(values, dtype=float) for name, values in columns.items()}
    return Table(Path("survey.csv"), arrays, dict.fromkeys(arrays, "") | (units or {}))


def assert_on_circle(well, top=0.0, tolerance=1e-9):
    """The well builds from vertical at measured depth 0, on a circle in a vertical plane."""
    angle = well.measured_depth / RADIUS
    distance = RADIUS * (np.cos(angle[0]) - np.cos(angle))
    assert_allclose(well.inclination, np.degrees(angle), rtol=0, atol=tolerance)
    assert_allclose(well.vertical_depth, top + RADIUS * np.sin(angle), rtol=0, atol=tolerance)
    assert_allclose(well.horizontal_distance, distance, rtol=0, atol=tolerance)


def test_a_straight_well_follows_its_inclination():
    well = straight_well(60, 1000, 100, 2, 3)
    assert len(well) == 3
    assert_allclose(well.measured_depth, [1000, 1002, 1004])
    assert_allclose(well.vertical_depth, [100, 101, 102])
    assert_allclose(well.horizontal_distance, np.sqrt(3) * np.arange(3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 0, 0, 1, 5), "inclination"),
        ((80, np.nan, 0, 1, 5), "first measured depth"),
        ((80, 0, "deep", 1, 5), "first vertical depth"),
        ((80, 0, 0, 0, 5), "step"),
        ((80, 0, 0, 1, 0), "positions"),
        ((80, 0, 0, 1, 2.5), "positions"),
        ((80, 0, 0, 1, 1_000_001), "positions"),
    ],
)
def test_an_impossible_straight_well_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        straight_well(*arguments)


def test_positions_lie_on_the_arc_between_distant_stations():
    depth = np.array([0, 300, 700])
    table = survey(MD=depth, INC=np.degrees(depth / RADIUS), AZI=[123] * 3)
    assert_on_circle(from_survey(table, np.linspace(10, 700, 24)))


def test_a_horizontal_turn_is_measured_along_its_track():
    well = from_survey(survey(MD=[0, 100], INC=[90, 90], AZI=[330, 60]), np.array([10.0, 90.0]))
    assert_allclose(well.horizontal_distance, [0, 80])
    assert_allclose(well.vertical_depth, 0, atol=1e-12)


def test_a_winding_well_agrees_with_wellpathpy():
    rng = np.random.default_rng(0)
    depth = 30.0 * np.arange(40)
    inclination = np.cumsum(rng.uniform(0.2, 4.5, 40))
    azimuth = np.cumsum(rng.uniform(-5, 15, 40)) % 360
    positions = np.linspace(0, depth[-1], 5000)
    oracle = wellpathpy.deviation(depth, inclination, azimuth).minimum_curvature()
    oracle = oracle.resample(positions)
    track = np.hypot(np.diff(oracle.northing), np.diff(oracle.easting))

    well = from_survey(survey(MD=depth, INC=inclination, AZI=azimuth), positions)
    assert_allclose(well.vertical_depth, oracle.depth, atol=1e-6)
    assert_allclose(well.horizontal_distance[1:], np.cumsum(track), atol=1e-3)


def test_order_repeats_and_null_rows_do_not_change_a_survey():
    depth = np.array([600, 0, 200, np.nan, 200, 400, 500])
    inclination = np.degrees(depth / RADIUS)
    inclination[-1] = np.nan
    azimuth = [40, np.nan, 40, 40, 40, np.nan, 40]
    table = survey(**{"Measured Depth": depth, "incl": inclination, "Azimuth": azimuth})
    assert_on_circle(from_survey(table, np.linspace(0, 600, 13)))


def test_the_first_tvd_ties_a_survey_in_and_otherwise_the_hole_above_is_vertical():
    columns, position = {"MD": [1000, 1100], "INC": [60, 60]}, np.array([1020.0])
    assert_allclose(from_survey(survey(**columns), position).vertical_depth, 1010)
    for tvd in [800, 850], [np.nan, 850]:
        assert_allclose(from_survey(survey(**columns, TVD=tvd), position).vertical_depth, 810)
    with pytest.warns(DistinvWarning, match="sign"):
        from_survey(survey(**columns, TVD=[-800, -850]), position)


@pytest.mark.parametrize(
    ("name", "stated", "override"), [("MD", "ft", None), ("MD", "m", "ft"), ("MD_ft", "", None)]
)
def test_feet_apply_to_both_depths_of_a_survey(name, stated, override):
    table = survey({name: stated}, **{name: [1000, 2000]}, INC=[60, 60], TVD=[800, 1300])
    assert_allclose(from_survey(table, np.array([609.6]), override).vertical_depth, 1300 * 0.3048)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"MD": [55, 90], "INC": [0, 1]}, "50 to 60 m.*55 to 90 m.*units"),
        ({"MD": [0, 100], "ANGLE": [0, 1]}, "no inclination column among MD, ANGLE"),
        ({"MD": [0, 100], "INC": [0, np.nan]}, "two stations"),
        ({"MD": [0, 100], "INC": [0, 270]}, "at 100 m.*270"),
        ({"MD": [0, 100, 100], "INC": [0, 10, 30]}, "repeats the station at 100 m"),
        ({"MD": [0, 100], "INC": [90, 90], "AZI": [0, 180]}, "reverses"),
    ],
)
def test_an_unusable_survey_is_explained(columns, message):
    with pytest.raises(InputError, match=message):
        from_survey(survey(**columns), np.array([50.0, 60.0]))


@pytest.mark.parametrize("step", [0.1, 30])
def test_a_log_without_tvd_is_integrated_from_its_first_depth(step):
    depth = np.arange(300, 600 + step / 2, step)
    inclination = np.degrees(depth / RADIUS)
    well = from_log(depth, inclination, None, np.linspace(300, 600, 18))
    assert_on_circle(well, top=300 - RADIUS * np.sin(300 / RADIUS), tolerance=1e-6)


def test_spikes_and_gaps_in_a_log_barely_move_the_well():
    depth = np.linspace(300, 600, 3001)
    inclination, tvd = np.degrees(depth / RADIUS), 50 + RADIUS * np.sin(depth / RADIUS)
    inclination[[0, 1, 700, -1]] = [5, 170, 9999, 20]
    inclination[1000:1025] -= 30
    inclination[2000:2100] = tvd[:200] = tvd[1500:2500] = np.nan
    tvd[900] = 0
    assert_on_circle(from_log(depth, inclination, tvd, depth), top=50, tolerance=0.4)


def test_an_unusable_log_is_explained():
    depth = np.arange(10.0)
    with pytest.raises(InputError, match="no values"):
        from_log(depth, np.full(10, np.nan), None, depth)
    with pytest.raises(InputError, match="the log covers 0 to 9 m"):
        from_log(depth, np.full(10, 80.0), None, depth + 1)


@pytest.mark.skipif(not FIELD.exists(), reason="the field data are not distributed")
def test_the_field_survey_and_log_describe_the_same_well():
    log = read_table(FIELD / "P11-A-02_Composite_MEM_Image_NF.las")
    depth, tvd = log.metres("DEPTH"), log.metres("TVD")
    surveyed = from_survey(read_table(FIELD / "P11-A-02_SURV.csv"), depth)
    logged = from_log(depth, log.degrees("INNM"), tvd, depth)
    assert np.ptp((surveyed.vertical_depth - tvd)[np.isfinite(tvd)]) < 0.1
    assert np.nanmax(np.abs(logged.vertical_depth - tvd)) < 1e-9
    assert np.abs(logged.inclination - surveyed.inclination)[depth > 2000].max() < 1.5


def test_a_survey_whose_azimuth_may_go_unread_warns():
    with pytest.warns(DistinvWarning, match="no azimuth column among MD, INC, BRG"):
        from_survey(survey(MD=[0, 100], INC=[0, 10], BRG=[0, 90]), np.array([50.0]))
