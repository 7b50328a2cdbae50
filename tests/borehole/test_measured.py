import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import DATA, ROOT, load_tool
from numpy.testing import assert_allclose, assert_array_equal

from distinv.app.applications.well.inputs import log_noise
from distinv.app.config.schema import NoiseConfig
from distinv.borehole.measured import LogRequest, read_log, read_rows
from distinv.common.errors import InputError
from distinv.files import NoDataYet

INPUTS, SHARED = DATA / "inputs", ROOT.parent / "shared"
LOG, SURVEY = INPUTS / "clean" / "log.las", INPUTS / "clean" / "survey.csv"
TOOL = load_tool("propagation")
STATIONS = np.loadtxt(SURVEY, delimiter=",", skiprows=1)
FOOT = 0.3048


def read(path=LOG, survey=SURVEY, tool=TOOL, **options):
    """The log, and the text of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        log = read_log(LogRequest(path, survey=survey, **options), tool)
    return log, " ".join(str(warning.message) for warning in caught)


CLEAN = read()[0]


def saved(text, name="file.txt"):
    Path(name).write_text(text)
    return Path(name)


def survey_file(header, stations=STATIONS, scale=(1, 1, 1, 1), cell="{:.6f}", delimiter=","):
    rows = stations[:, : len(scale)] * scale
    lines = [delimiter.join(map(cell.format, row)) for row in rows]
    return saved("\n".join([header, *lines, ""]), "survey.txt")


def assert_clean(log):
    assert_array_equal(log.values, CLEAN.values)
    assert_allclose(log.well.measured_depth, CLEAN.well.measured_depth, rtol=1e-9)
    assert_allclose(log.well.vertical_depth, CLEAN.well.vertical_depth, atol=0.03)
    assert log.well.vertical_depth[0] == pytest.approx(1437.0, abs=0.05)


def assert_warned(told, expected):
    assert re.search(expected, told) if expected else not told, told


@pytest.mark.parametrize(
    ("file", "warning"),
    [
        ("clean/log.las", None),
        ("petrel_feet/well.dev", None),
        ("tie_in_tvdkb/survey.csv", None),
        ("units_row_rkb/survey.csv", None),
        ("units_row_rkb/survey.txt", None),
        ("two_line_header/survey.csv", None),
        ("tdep_index/log.las", None),
        ("stop_mismatch/log.las", "may be cut off.*9345.*STOP 9350"),
        ("log_past_last_station/survey.csv", "past the last station"),
    ],
)
def test_delivered_files_read_as_the_clean_ones(file, warning):
    log, told = read(INPUTS / file) if file.endswith("las") else read(survey=INPUTS / file)
    assert_clean(log)
    assert_warned(told, warning)


METRES = (FOOT, 1, 1, FOOT)


@pytest.mark.parametrize(
    ("header", "scale", "warning"),
    [
        ("Depths are in feet\nMD,INC,AZI,TVD", (1, 1, 1, 1), None),
        ("Units:,Imperial\nMD,INC,AZI,TVD", (1, 1, 1, 1), None),
        ("Map units: ft\nDepth units: m\nMD,INC,AZI,TVD", METRES, None),
        ("MD,INC,AZI,TVD (ft)", (1, 1, 1, 1), None),
        ("MD_ft,Inc_deg,Azimuth (grid),TVD RKB", (1, 1, 1, 1), None),
        ("MDRKB (m),Incl.,Azim. Grid,TVD-RKB (m)", METRES, None),
        ("MD in ft,INC in deg,AZI,TVD below KB", (1, 1, 1, 1), None),
        ("Depth (mMD),Dev,Az,Depth (mTVD)", METRES, None),
        (
            "Measured,Hole,Hole,True Vertical\nDepth (ftKB),Angle,Direction,Depth",
            (1, 1, 1, 1),
            None,
        ),
        ("Measured,Inclination,Azimuth,Vertical\nDepth,,,Depth\n(m),,,(m)", METRES, None),
        ("MD,INC,AZI,TVD", (1, 1, 1, 1), "feet are assumed, because log.las is in feet"),
        ("MD,INC,AZI,TVD", METRES, "metres are assumed, although log.las is in feet"),
        ("Depth unit: m\nMD (ft),INC,AZI,TVD", (1, 1, 1, 1), "in ft, but its notes say m"),
        ("MD (ft),INC,AZI,TVD", (1, np.pi / 180, np.pi / 180, 1), "read in radians"),
        ("MD (ft),INC,AZI,TVD", (1, 1, 1, -1), "read as an elevation"),
        ("MD (ft),INC,AZI,TVD", (1, 1, 1, FOOT), "TVD column.*disagrees"),
    ],
)
def test_a_surveys_units_and_meanings_follow_from_the_evidence(header, scale, warning):
    log, told = read(survey=survey_file(header, scale=scale))
    assert_clean(log)
    assert_warned(told, warning)


@pytest.mark.parametrize(
    "header",
    [
        "WELL NAME: 15/9-X\nKB: 54.9m\nSURVEY LIST\n"
        "MD          Inc         Azim        TVD\n"
        "m RKB       deg         deg         m RKB",
        "Measured                            Vertical\n"
        "Depth       Inclination Azimuth     Depth\n(m)                                 (m)",
        "Measured Depth  Inc     Azimuth     Vertical Depth\nm",
    ],
)
def test_aligned_headers_are_read_by_their_position(header):
    log, told = read(survey=survey_file(header, scale=METRES, cell="{:<12.3f}", delimiter=""))
    assert_clean(log)
    assert not told


def log_file(depth_title, scale=1.0, **curves):
    columns = {depth_title: CLEAN.well.measured_depth * scale, **curves}
    columns |= dict(zip(TOOL.channel_names, CLEAN.table(CLEAN.values), strict=True))
    rows = np.column_stack(list(columns.values())).tolist()
    return saved("\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows), ""]))


@pytest.mark.parametrize(("scale", "warning"), [(1, "metres are"), (1 / FOOT, "feet are assumed")])
def test_a_log_without_a_depth_unit_takes_the_one_that_fits_its_survey(scale, warning):
    log, told = read(log_file("MD", scale))
    assert_clean(log)
    assert_warned(told, warning)


@pytest.mark.parametrize(
    ("other", "size"), [("ROP (ft/h)", FOOT), ("DT (us/ft)", 1), ("TQ (ft.lbf)", 1)]
)
def test_only_units_along_the_hole_hint_at_feet(other, size):
    log = read(saved(f"MD,INC,PHA_2M_LONG,{other}\n100,80,5,1\n101,80,5,1\n"), None)[0]
    assert log.well.measured_depth[0] == 100 * size


def test_depths_that_could_only_be_feet_do_not_pass_in_silence():
    unitless = survey_file("MD,INC,AZI,TVD")
    assert_warned(read(log_file("MD", 1 / FOOT), unitless)[1], "look like feet")
    assert_warned(read(log_file("MD (m)"), unitless)[1], "in feet it would end where")
    with pytest.raises(InputError, match="depth units"):
        read(log_file("MD", 1 / FOOT), survey_file("MD (m),INC,AZI,TVD", scale=METRES))
    conflicting = saved(LOG.read_text().replace("STRT.FT", "STRT.M"))
    assert_warned(read(conflicting)[1], "STRT in M, but the same depth of DEPT in FT")


def test_a_survey_from_a_tie_in_takes_any_tvd_that_there_is_or_warns():
    deep = STATIONS[70:]
    for name, sign, datum in [("TVDSS", 1, "sea level"), ("Z", -1, "the datum of that column")]:
        log, told = read(survey=survey_file(f"MD (ft),INC,AZI,{name}", deep, (1, 1, 1, sign)))
        assert_clean(log)
        assert_warned(told, f"tied in by {name}.*below {datum}")
    untied = survey_file("MD (ft),INC,AZI", deep, scale=(1, 1, 1))
    assert_warned(read(survey=untied)[1], "no TVD column, so the hole above is taken as vertical")
    log, told = read(log_file("MD (m)", TVD=CLEAN.well.vertical_depth), untied)
    assert_clean(log)
    assert not told


@pytest.mark.parametrize(
    ("title", "curves", "warning"),
    [
        ("MD (m)", {"TVD": CLEAN.well.vertical_depth - 30}, "TVD in .* disagrees"),
        ("MD (m)", {"INC": CLEAN.well.inclination - 10}, "inclination in .* disagrees"),
        ("MD (m MSL)", {}, "from sea level, and .* from the rig floor"),
    ],
)
def test_a_log_that_contradicts_its_survey_is_warned_of(title, curves, warning):
    log, told = read(log_file(title, **curves), survey_file("MD (ft RKB),INC,AZI,TVD"))
    assert_clean(log)
    assert_warned(told, warning)


@pytest.mark.parametrize(
    "index", ["TVD.FT : depth", "TIME.s : time", "DEPT.FT : True vertical depth"]
)
def test_an_index_that_is_no_measured_depth_is_refused(index):
    with pytest.raises(InputError, match=r"is not one\. Set observations\.depth"):
        read(saved(LOG.read_text().replace("DEPT.FT : depth", index)))


def test_a_curve_without_a_unit_is_never_read_in_silence():
    text = (INPUTS / "unitless_rdep" / "log.las").read_text()
    for name, description in [("RDEP", ""), ("P40H", ""), ("X1", "deep resistivity")]:
        path = saved(text.replace("RDEP.- : deep resistivity", f"{name}. : {description}"))
        with pytest.raises(InputError, match=r"observations\.unit=ohm\.m"):
            read(path, curves={"PHA_2M_LONG": name})
    path = saved(text.replace("RDEP.- : deep resistivity", "X1. :"))
    assert_warned(read(path, curves={"PHA_2M_LONG": "X1"})[1], "no unit for X1.*read in deg")


def test_a_conductivity_is_read_as_its_resistivity():
    path = saved("MD (m),INC,R (OHM-M),C (mS/m)\n10,80,2,500\n11,80,20,50\n")
    first, second = (read(path, None, curves={"PHA_2M_LONG": name})[0] for name in "RC")
    assert_allclose(first.values, second.values)


def test_phases_are_on_scale_up_to_a_whole_turn():
    path = saved("MD (m),INC,PHA_2M_LONG\n10,80,350\n11,80,-200\n12,80,400\n")
    assert_allclose(read(path, None)[0].values, [-10, 160])


@pytest.mark.parametrize("blank", [["8.00728"], LOG.read_text().split("\n")[21].split()[1:]])
def test_nulls_take_their_rows_and_columns_out_of_a_covariance(blank):
    text = LOG.read_text()
    for value in blank:
        text = text.replace(f" {value}", " -999.25")
    log = read(saved(text))[0]
    full = np.diag(np.arange(1.0, 241)) + 0.5
    np.save("covariance.npy", full)
    left = np.flatnonzero(~np.isin(CLEAN.values, np.array(blank, float)))
    assert len(left) == 240 - len(blank)
    config = NoiseConfig(covariance="covariance.npy")
    assert_array_equal(log_noise(config, 1, log, log.values), full[np.ix_(left, left)])
    listed = NoiseConfig(absolute=list(range(240)))
    assert_array_equal(log_noise(listed, 1, log, log.values), left)
    np.save("covariance.npy", full[:9, :9])
    with pytest.raises(InputError, match=f"240 x 240.*{len(left)} x {len(left)}"):
        log_noise(config, 1, log, log.values)


def test_runs_in_several_sheets_are_spliced_and_a_repeat_is_warned_of():
    book = openpyxl.Workbook()
    for title, depths, value in [("Main", range(5), 1), ("Next", (5, 6), 2), ("Repeat", (1, 2), 3)]:
        sheet = book.create_sheet(title)
        sheet.append(["MD (m)", "INC", "PHA_2M_LONG"])
        for depth in depths:
            sheet.append([depth, 80, value])
    book.save("runs.xlsx")
    log, told = read(Path("runs.xlsx"), None)
    assert log.values.tolist() == [1, 1, 1, 1, 1, 2, 2]
    assert_warned(told, "'Main' and 'Repeat'.*observations.table")
    assert read(Path("runs.xlsx"), None, table="repeat")[0].values.tolist() == [3, 3]


def test_a_growing_log_keeps_the_last_value_and_ignores_half_a_line():
    text = "MD (m),INC,PHA_2M_LONG,PHA_2M_SHORT,GR\n"
    with pytest.raises(NoDataYet):
        read(saved(text), None, growing=True)
    text += "10,80,1,2,50\n11,80,3,4,60\n10,80,5,,\n12,80,6,7"
    log = read(saved(text), None, growing=True)[0]
    assert (log.values.tolist(), log.gamma.tolist()) == ([5, 3, 2, 4], [50, 60])
    assert not read(INPUTS / "stop_mismatch" / "log.las", growing=True)[1]


@pytest.mark.parametrize("damage", ["12,80", '"12","8', "12,80,412,80,4", "\0\0\x01", "1.2.3,80,4"])
def test_a_growing_logs_rows_come_as_they_arrived_without_the_broken_ones(damage):
    text = "MD (m),INC,PHA_2M_LONG\n10,80,1.25\n30,80,2.25\n11,80,3.25\n"
    text += f"{damage}\n11,80,4.25\n13,80,5.2"

    def arrived(ending, **options):
        rows = read_rows(LogRequest(saved(text + ending), growing=True, **options), TOOL)
        return rows, rows.depth[np.isfinite(rows.depth)].tolist(), rows.table.is_unfinished

    rows, *state = arrived("5")
    assert state == [[10, 30, 11, 11], True]
    log = rows.log(rows.depth < 20)
    assert log.values.tolist() == [1.25, 4.25]
    assert "line 5" in " ".join(rows.table.broken) and "line 5" in " ".join(log.account)
    assert arrived("5", has_stopped=True)[1:] == ([10, 30, 11, 11, 13], False)


def test_a_stopped_log_is_not_believed_where_it_ends_inside_a_number():
    path = saved("MD (m),INC,PHA_2M_LONG\n10,80,11.25\n11,80,12.25\n12,80,1")
    rows = read_rows(LogRequest(path, growing=True, has_stopped=True), TOOL)
    assert (rows.depth.tolist(), rows.table.is_unfinished) == ([10, 11], True)
    assert rows.skipped == ["file.txt: Skipped line 4: '12,80,1' is cut off."]
    assert (rows.inclination.tolist(), rows.values.tolist()) == ([80, 80], [[11.25], [12.25]])


def test_a_resistivity_off_scale_leaves_the_limit_that_it_exceeded():
    cells = ["20", "1500", ">200", "> 2000", "0.01", "<0.2", "", "9999"]
    lines = (f"{n},80,{cell},20\n" for n, cell in enumerate(cells))
    log = read(
        saved("MD (m),INC,PHA_2M_LONG (ohm.m),PHA_2M_SHORT (ohm.m)\n" + "".join(lines)), None
    )[0]
    limits = log.apparent["PHA_2M_LONG"].to_resistivity(log.resistive_limits[0])
    assert_allclose(limits, [np.nan, 1000, 200, 1000, *[np.nan] * 4])
    assert len(log.values) == 9 and np.isnan(log.resistive_limits[1]).all()
    assert "1 missing (6 m) and 6 off scale" in " ".join(log.account)


def test_the_rows_of_a_step_stay_as_a_log_grows():
    depths = np.cumsum(np.random.default_rng(0).uniform(0.05, 0.6, 60))
    lines = ["MD (m),INC,PHA_2M_LONG\n", *(f"{depth},80,5\n" for depth in depths)]
    logs = [read(saved("".join(lines[:n])), None, finest_step=1.0)[0] for n in range(8, 62, 3)]
    for log in logs:
        settled = log.well.measured_depth[:-1]
        assert_array_equal(settled, logs[-1].well.measured_depth[: len(settled)])
    assert "one row in every 1 m" in " ".join(logs[-1].account)


def test_a_step_finds_curves_that_are_coarser_than_the_rows():
    lines = (f"{n / 10},80,{5 if n % 5 == 2 else ''}\n" for n in range(30))
    log = read(saved("MD (m),INC,PHA_2M_LONG\n" + "".join(lines)), None, step=1)[0]
    assert log.well.measured_depth.tolist() == [0.2, 1.2, 2.2]


@pytest.mark.skipif(not SHARED.exists(), reason="the public logs are not distributed")
def test_the_public_logs_are_read_whole_and_without_a_warning():
    folder = SHARED / "ultradeep"
    log, told = read(folder / "UDAR.las", folder / "survey.csv", load_tool("ultradeep"))
    assert (len(log.values), told) == (96 * 281, "")
    (path,), (survey,) = ((SHARED / "field").glob(kind) for kind in ("*.las", "*.csv"))
    log, told = read(path, survey, curves={"PHA_2M_LONG": "RPCEHM"}, step=1)
    assert (*log.well.measured_depth[[0, -1]], told) == (1950, 2684, "")
    assert log.gamma[0] == pytest.approx(84.4, abs=0.01) and len(log.gammas.T) == 3
