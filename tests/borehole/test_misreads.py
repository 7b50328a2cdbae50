"""Logs and surveys with more in them than one drilled well, or in a less usual form."""

import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import DATA, load_tool
from numpy.testing import assert_allclose, assert_array_equal

from distinv.borehole.measured import LogRequest, read_log
from distinv.common.errors import InputError

TOOL = load_tool("propagation")
LOG, SURVEY = DATA / "inputs/clean/log.las", DATA / "inputs/clean/survey.csv"
STATIONS = np.loadtxt(SURVEY, delimiter=",", skiprows=1)
HEADER = ["MD (ft)", "INC", "AZI", "TVD (ft)"]


def read(path=LOG, survey=SURVEY, **options):
    """The log, and the text of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        log = read_log(LogRequest(path, survey=survey, finest_step=1.0, **options), TOOL)
    return log, " ".join(str(warning.message) for warning in caught)


def read_folder(name, **options):
    (file,) = (DATA / "misreads" / name).iterdir()
    if file.stem == "survey":
        return read(survey=file, **options)
    return read(file, None if name == "las3_inclinometry" else SURVEY, **options)


CLEAN = read()[0]


def assert_clean(log, lost=0):
    values = log.table(log.values)
    assert np.isnan(values).sum() == lost
    # Some files hold the same readings as apparent resistivities.
    expected = np.where(np.isnan(values), np.nan, CLEAN.table(CLEAN.values))
    assert_allclose(values, expected, atol=1e-3 if log.apparent else 0)
    assert_allclose(log.well.measured_depth, CLEAN.well.measured_depth, rtol=1e-9)
    assert_allclose(log.well.vertical_depth, CLEAN.well.vertical_depth, atol=0.005)
    assert_allclose(log.well.inclination, 85, atol=0.01)
    assert log.well.vertical_depth[0] == pytest.approx(1437.0, abs=0.05)


@pytest.mark.parametrize(
    "name",
    """actual_then_plan rejected_station hole_depth_and_svy_depth merged_unit_cell merged_header
    interleaved_rows one_depth_on_two_rows unit_spelled_twice plan_sheet hidden_sheet
    witsml_two_trajectories time_log_and_depth_log template_zero_rows las3_short_titles
    las3_inclinometry las3_ascii_after_survey timestamp_with_space xyz_path quadrant_bearings
    witsml_quoted_comma witsml_short_rows witsml_soap_reply depth_in_half_feet json_well_log
    """.split(),  # noqa: SIM905
)
def test_it_reads_as_the_clean_files_do(name):
    log, told = read_folder(name)
    assert_clean(log)
    assert not told


def test_of_two_copies_of_a_channel_the_fuller_is_used_with_a_warning():
    log, told = read_folder("dlis_copy_numbers")
    assert_clean(log)
    assert "copy 1" in told


def test_cells_over_the_range_are_dropped_as_off_scale():
    log = read_folder("over_range_cells")[0]
    assert_clean(log, lost=2)
    assert np.isfinite(log.resistive_limits).sum() == 2


@pytest.mark.parametrize(
    ("name", "choice", "refusal"),
    [
        (
            "two_wellbores",
            {"survey_table": "heron 4 st1"},
            "'Heron 4 Pilot', 'Heron 4 ST1'.*well.table=",
        ),
        ("two_wells_in_log", {"table": "Heron 4"}, "'Heron 4', 'Heron 5'.*observations.table="),
    ],
)
def test_two_holes_are_refused_until_one_is_chosen(name, choice, refusal):
    with pytest.raises(InputError, match=refusal):
        read_folder(name)
    log, told = read_folder(name, **choice)
    assert_clean(log)
    assert not told and "Left out" in " ".join(log.account)


def csv(rows, name="file.csv"):
    Path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return Path(name)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return book


def saved(book):
    book.save("book.xlsx")
    return Path("book.xlsx")


OTHER_HOLE = STATIONS[70:] + np.array([50, -4, 0, 0])
LOG_HEADER = ["DEPT (ft)", *TOOL.channel_names]
LOG_ROWS = np.loadtxt(LOG, skiprows=LOG.read_text().split("\n").index("~A") + 1)


def test_a_witsml_station_that_is_rejected_takes_no_part_in_the_path():
    station = (
        '<trajectoryStation><md uom="ft">9250</md><incl uom="dega">70</incl>'
        "<statusTrajStation>rejected</statusTrajStation></trajectoryStation></trajectory>"
    )
    text = (DATA / "formats/trajectory.xml").read_text().replace("</trajectory>", station)
    Path("survey.xml").write_text(text)
    log = read(survey=Path("survey.xml"))[0]
    assert_clean(log)
    assert "1 row(s), rejected" in " ".join(log.account)


@pytest.mark.parametrize(
    "remark", ["back on plan", "Plan to trip at 9400", "bad weather", "Final TD"]
)
def test_a_remark_that_only_mentions_a_plan_leaves_its_station_in(remark):
    rows = [[*row, remark * (row[0] in (8700, 9000))] for row in STATIONS.tolist()]
    log = read(survey=csv([[*HEADER, "Comment"], *rows]))[0]
    assert_array_equal(log.well.vertical_depth, CLEAN.well.vertical_depth)
    assert "Left out" not in " ".join(log.account)


def among_others(title, own, other, others=OTHER_HOLE):
    rows = [[*row, own] for row in STATIONS.tolist()] + [[*row, other] for row in others.tolist()]
    return csv([[*HEADER, title], *sorted(rows)])


@pytest.mark.parametrize(
    "labels",
    [
        ("Use", "Yes", "No"),
        ("Accepted", 1, 0),
        ("Rejected", "", "x"),
        ("IsPlan", "FALSE", "TRUE"),
        ("Comment", "", "check shot; not used"),
        ("Survey type", "Definitive", "Preliminary"),
        ("Tool", "MWD", "Projection to TD"),
    ],
)
def test_stations_are_left_out_however_the_file_marks_them(labels):
    assert_clean(read(survey=among_others(*labels))[0])


def test_labels_that_mean_nothing_here_do_not_pass_in_silence():
    path = among_others("Name", "Alpha", "Bravo")
    with pytest.raises(InputError, match=r"disagree: .*Alpha.*Bravo"):
        read(survey=path)
    assert_clean(read(survey=path, survey_table="table_1 Alpha")[0])
    assert "status 'R'" in read(survey=among_others("Status", "OK", "R", OTHER_HOLE[:1]))[1]


@pytest.mark.parametrize("mark", ["hidden", "struck out"])
def test_a_row_that_a_sheet_hides_or_strikes_out_is_left_out(mark):
    book = workbook(Survey=[HEADER, *STATIONS[:93], [9250, 80, 120, 4718], *STATIONS[93:]])
    book["Survey"].row_dimensions[95].hidden = mark == "hidden"
    for cell in book["Survey"][95]:
        cell.font = openpyxl.styles.Font(strike=mark == "struck out")
    assert_clean(read(survey=saved(book))[0])


def test_titles_between_the_rows_say_which_are_the_plan():
    real, plan = [["Definitive survey"], HEADER, *STATIONS], [["Proposal"], HEADER, *OTHER_HOLE]
    for rows in (real + plan, plan + real):
        assert_clean(read(survey=csv(rows))[0])
    note = ["Bad survey at this depth was shot again"]
    assert_clean(read(survey=csv([HEADER, *STATIONS[:80], note, *STATIONS[80:]]))[0])


def test_neither_the_deepest_survey_nor_the_longest_log_is_a_reason():
    path = saved(workbook(North=[HEADER, *STATIONS], South=[HEADER, *OTHER_HOLE]))
    with pytest.raises(InputError, match=r"disagree: 'North', 'South'.*well\.table="):
        read(survey=path)
    other = np.column_stack([LOG_ROWS[:, 0], 2 * LOG_ROWS[:, 1:]])
    path = saved(workbook(North=[LOG_HEADER, *LOG_ROWS], South=[LOG_HEADER, *other[:20]]))
    with pytest.raises(InputError, match=r"disagree: 'North', 'South'.*observations\.table="):
        read(path)


def test_two_holes_without_names_are_told_apart_where_the_depth_starts_again():
    path = csv([HEADER, *STATIONS, *OTHER_HOLE])
    with pytest.raises(InputError, match="'table_1 from row 1', 'table_1 from row 98'"):
        read(survey=path)
    assert_clean(read(survey=path, survey_table="table_1 from row 1")[0])


def test_runs_that_continue_each_other_are_joined_whatever_their_units_and_names():
    metric = STATIONS[80:] * (0.3048, np.pi / 180, 1, 0.3048)
    sheets = {
        "Gyro": [HEADER, *STATIONS[:81]],
        "MWD": [["Depth (m)", "Dev (rad)", "Azimuth", "TVD (m)"], *metric],
    }
    log, told = read(survey=saved(workbook(**sheets)))
    assert_clean(log)
    assert not told


def test_a_second_run_fills_the_gaps_of_the_first():
    gapped = np.delete(LOG_ROWS, np.s_[10:20], axis=0)
    lower = [name.lower() for name in LOG_HEADER]
    assert_clean(read(saved(workbook(A=[LOG_HEADER, *gapped], B=[lower, *LOG_ROWS[10:20]])))[0])


def test_thinning_keeps_curves_that_lie_far_from_the_others_at_their_own_depths():
    rows = [[n / 4, 80, *((5, "") if n % 2 else ("", 7))] for n in range(41)]
    log = read(csv([["MD (m)", "INC", "PHA_2M_LONG", "PHA_2M_SHORT"], *rows]), None)[0]
    long, short = (log.well.measured_depth[np.isfinite(row)] for row in log.table(log.values))
    assert short.tolist() == list(range(11))
    assert len(long) == 11 and (long % 0.5 == 0.25).all()


def test_a_bent_path_and_a_depth_that_runs_back_are_reported_with_their_rows():
    stations = STATIONS.copy()
    stations[93, 1] = 58
    assert "27.0 degrees from 2804.16 to 2834.64 m" in read(survey=csv([HEADER, *stations]))[1]
    rows = LOG_ROWS.copy()
    rows[7, 0] = 9523
    log, told = read(csv([LOG_HEADER, *rows]))
    assert "9523 to 9240 at data row 9" in told and len(log.values) == 240


def test_a_tvd_that_parts_from_the_surveys_is_reported_with_its_depths():
    vertical = CLEAN.well.vertical_depth + 10 * (np.arange(30) >= 20)
    told = read(csv([[*LOG_HEADER, "TVD (m)"], *np.column_stack([LOG_ROWS, vertical])]))[1]
    assert "TVD" in told and "2834.64 to 2848.36 m" in told


def test_a_surface_row_far_above_the_tie_in_does_not_move_it():
    assert_clean(read(survey=csv([HEADER, [0, 0, 0, 0], *STATIONS[70:]]))[0])


@pytest.mark.parametrize("depth", [3.4028235e38, -1.7e308, 1e12])
def test_a_depth_that_no_well_reaches_is_left_out(depth):
    assert_clean(read(csv([LOG_HEADER, *LOG_ROWS, [depth, *LOG_ROWS[0, 1:]]]))[0])


def test_a_stray_cell_in_the_last_column_does_not_widen_a_sheet():
    book = workbook(Log=[LOG_HEADER, *LOG_ROWS])
    book["Log"]["XFD1"] = "x"
    assert_clean(read(saved(book))[0])


def test_a_merged_title_is_no_unit_and_no_name():
    book = workbook(Survey=[["Heron 4 survey (ft)"], HEADER, ["Checked by the driller"], *STATIONS])
    book["Survey"].merge_cells("A1:D1")
    book["Survey"].merge_cells("A3:D3")
    assert_clean(read(survey=saved(book))[0])


def test_a_log_and_a_survey_that_name_different_wells_are_warned_of():
    survey = csv([["Well: Heron 5"], HEADER, *STATIONS], "survey.csv")
    assert "'Heron 5'" in read(csv([["Well: Heron 4"], LOG_HEADER, *LOG_ROWS]), survey)[1]
    assert not read(csv([["Well name: NO HERON-5"], LOG_HEADER, *LOG_ROWS]), survey)[1]
