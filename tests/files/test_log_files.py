import warnings
from pathlib import Path

import lascheck
import lasio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from distinv.common.errors import InputError, InputWarning
from distinv.files import read_table, read_tables
from distinv.files.las import Curve, write_las

FIELD_LOG = Path(__file__).parents[3] / "shared/field/P11-A-02_Composite_MEM_Image_NF.las"
pytestmark = pytest.mark.filterwarnings("ignore:(?i).*skipped")

LAS = """~Version
 VERS. 2.0 : CWLS
 WRAP. NO : one line
~Well
 STRT.ft 1000.5 : start
 STOP.ft 1001.5 : stop
 NULL. -888 : null
~Curve
 MD.ft : depth
 INC.° : inclination
 RES.ohm.m : resistivity
~A
1000.5 85.25 3.125
1001.0 85.50 -888.000
1001.5 85.75 12.500
"""


@pytest.fixture
def read(tmp_path):
    def read_content(content, encoding="utf-8", **options):
        path = tmp_path / "log.txt"
        path.write_text(content, encoding=encoding)
        return read_table(path, **options)

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        "MD (ft),RES\n1000.5,3.125\n1001,12.5\n",
        "MD[ft];RES\n1000,5;3,125\n1001;12,5\n",
        "MD[ft];RES\n1.000,5;3,125\n1.001;12,5\n",
        "MD[ft];RES\n1 000,5;3,125\n1 001;1,25E+01\n",
        '"MD (ft)","RES"\n"1,000.5","3.125"\n"1,001","12.5"\n',
        'MD (ft),RES\n"1000,5","3,125"\n1001,"12,5"\n',
        "md\tres\nft\tohm.m\n1000.5\t3.125\n1001\t12.5\n",
        "MD,RES\n(ft),-\n1000.5,3.125\n1001,12.5\n",
        "MD (ft),RES\n-,-\n1000.5,3.125\n1001,12.5\n",
        "  MD (ft)   RES\n  ------- -----\n  1000,5  3,125\n  1001    12,5\n",
        "MD (ft)  RES  Gamma ray\n1000.5  3.125  1\n1001  12.5  2\n",
        "sep=:\nMD (ft):RES\n1000.5:3.125\n1001:12.5\n",
        'Well,P11\nKB,35.2\n\nMD (ft),RES\n1000.5,3.125\n# a 5" note\n1001,12.5\n',
        "Log of 2024,,,\n,,,\n,MD (ft),,RES\n,1000.5,,3.125\n,,,\n,1001,,12.5\n",
        "# made today\n# MD[ft] RES\n1000.5 3.125\n1001 12.5\n",
        ",MD (ft),RES\n0,1000.5,3.125\n1,1001,12.5\n",
        "API,MD (ft),RES\n42,1000.5,3.125,\n42,1001,12.5,\n",
        'Date,MD (ft),RES,Remark\n1.3.2024,1000.5,3.125,"a,\nb"\n2.3.2024,1001,12.5,\n',
        "MD,RES\nft RKB,ohm.m\n1000.5,3.125\n1001,12.5\n",
        "MD RES\nft RKB ohm.m\n1000.5 3.125\n1001 12.5\n",
        "MD (ft below KB) RES\n1000.5 3.125\n1001 12.5\n",
        "ftKB,ohm.m\nMD,RES\n1000.5,3.125\n1001,12.5\n",
        "MD,RES\nDepth,Deep resistivity\nft,ohm.m\n1000.5,3.125\n1001,12.5\n",
        "MD      Zone  RES\nft            ohm.m\n1000.5  1     3.125\n1001    2     12.5\n",
        "    MD    GR    RES\n    ft   API  ohm.m\n1000.5  80.1  3.125\n1001.0         12.5\n",
        "MD (ft) RES UTM E/W\n1000.5 3.125 7\n1001 12.5 8\n",
        "```csv\nMD (ft),RES\n1000.5,3.125\n\uff11001,12.5\n```\n",
        "MD(ft):RES\n1000.5:3.125\n1001:12.5\n",
        "MD(ft) RES\n1000.5,3.125\n1001,12.5\n",
        "| MD (ft) | RES |\n|---|---|\n| 1000.5 | 3.125 |\n| 1001 | 12.5 |\n",
        "MD (ft),RES\n1000.5,3.125\nCasing shoe\nMD (ft),RES\n1001,12.5\nMean,7.8\nEnd of report\n",
        'MD(ft) RES\nTie in here now\n1000.5 3.125 first row\n9 5/8" casing at 1001\n1001 12.5\n',
        "MD (ft),RES,Comment\n1000.5,3.125\n1001,12.5,TD\n",
        "% by hand\nMD (ft),RES\n1000.5,3.125\n% 1000.7,4\n1001,12.5\n",
        "Rig,KB\n7,35\n\nRun,MD (ft),RES\n1,1000.5,3.125\n1,1001,12.5\n",
    ],
)
def test_dialects_of_csv_give_the_same_numbers(read, content):
    table = read(content)
    assert table.metres("MD").tolist() == [1000.5 * 0.3048, 1001 * 0.3048]
    assert table.column("RES").tolist() == [3.125, 12.5]


def test_floats_round_trip_exactly_and_in_file_order(read):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 2)) * 10.0 ** rng.integers(-30, 30, size=(200, 2))
    table = read("b,a\n" + "".join(f"{b!r},{a!r}\n" for b, a in values.tolist()))
    assert list(table.columns) == ["b", "a"]
    assert_array_equal(np.column_stack(list(table.columns.values())), values)


@pytest.mark.parametrize(
    "null",
    [
        *(
            "",
            "NaN",
            "NA",
            "#N/A",
            "null",
            "Missing",
            "no data",
            "#DIV/0!",
            "*****",
            "\u2014",
            "?",
            "-inf",
        ),
        *("-999.25", "-999", "-9999", "-999.99", "-9999.25", "-99999", "-32768", "1e30", "7"),
    ],
)
def test_nulls_become_nan_and_keep_their_row(read, null):
    table = read(f"RES,MD\n{null},1\n2.5,2\n{null},3\n", null=7)
    assert_array_equal(table.column("RES"), [np.nan, 2.5, np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("MD;RES\n1;1.234\n2;5\n", "line 2.*'1.234' is ambiguous"),
        ("MD,RES\n1,2.5\n2,1.234.567\n", "line 3.*'1.234.567' is ambiguous"),
        ("MD;RES\n1;2,5\n2;1,234,567\n", "line 3.*'1,234,567' is ambiguous"),
        ("MD\tRES\n1\t1,234\n2\t5\n", "line 2.*'1,234' is ambiguous"),
        ("MD;RES\n1,5;1.234\n2,5;5\n", "line 2.*'1.234' is ambiguous"),
        ("MD;RES\n1;1.5\n2;2,5\n3;3.5\n", "line 3.*'2,5' is ambiguous"),
        ("MD,RES\n1,~2000\n2,5\n", "line 2.*'~2000' is not a number"),
        ("MD,RES\n1,5\n2,1_0\n", "line 3.*not a number"),
        ("MD,RES\n1,5\n2,1e999\n", "line 3.*too large"),
        ("RES,MD\n1,5\nl.5,6\n", "line 3.*not a number"),
        ("MD,RES,res\n1,2,3\n", "2 columns named"),
        ("MD,RESI\n1,2\n", "Did you mean 'RESI'"),
    ],
)
def test_a_faulty_column_is_an_error_only_when_asked_for(read, content, message):
    table = read(content)
    assert np.isfinite(table.column("MD")).all()
    with pytest.raises(InputError, match=message):
        table.column("RES")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("MD,A,B\n1,2,3\n4,5\n6,7,8\n", "line 3.*2 cells"),
        ("MD,A,B\n1,2\n4,5,6\n6,7,8\n", "line 2.*2 cells"),
        ("MD,A,B\n1,2,3\n4,5,5,\n6,7,8\n", "line 3.*4 cells"),
        ("MD,A\n1,5,2,5\n2,5,3,5\n", "line 2.*4 cells"),
        ("Bit Position INC AZI\n1 2 3\n4 5 6\n", "line 2.*3 cells"),
        ('MD,A,Remark\n1,2,"open\n3,4,x\n', "line 2.*never closed"),
        ("1,2\n3,4\n", "header"),
        ("MD,A\n", "header"),
    ],
)
def test_a_broken_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_names_match_without_case_and_spaces(read):
    table = read("Measured Depth (m),GR[1],GR[2]\n1,2,3\n")
    assert table.find("MD", "measureddepth") == "Measured Depth"
    assert table.find("MD") is None
    assert table.units == {"Measured Depth": "m", "GR[1]": "", "GR[2]": ""}


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("", 1), ("M", 1), ("F", 0.3048), (".1IN", 0.00254), ("0.1 in", 0.00254), ("cm", 0.01)],
)
def test_depth_units_are_converted_in_both_formats(read, unit, metres):
    assert_allclose(read(f"MD ({unit}),A\n1000.5,1\n").metres("MD")[0], 1000.5 * metres)
    assert_allclose(read(LAS.replace(".ft", f".{unit}")).metres("MD")[0], 1000.5 * metres)


def test_units_can_be_overridden_but_are_never_guessed(read):
    table = read("MD (s),TVD_ft,INC (rad),AZI (gon)\n10,10,0.5,1\n")
    assert table.metres("MD", "in") == pytest.approx(0.254)
    assert table.metres("TVD_ft") == pytest.approx(3.048)
    assert table.degrees("INC") == pytest.approx(28.64789)
    with pytest.raises(InputError, match="'s' is no known unit of length"):
        table.metres("MD")
    with pytest.raises(InputError, match="'gon' is no known unit of angle"):
        table.degrees("AZI")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize(
    "content",
    [
        LAS,
        LAS.replace("2.0", "1.2"),
        LAS.replace("WRAP. NO", "WRAP. YES").replace(" 85.", "\n85."),
        LAS.replace("2.0", "3.0"),
        LAS.replace("~A\n", "~A\nMD INC RES\n"),
        LAS.replace("5 85", "5,85")
        .replace("0 85", "0,85")
        .replace(" 3.1", ",3.1")
        .replace("0 -8", "0,-8")
        .replace(" 12.", ",12."),
        LAS.replace("0 -888", "0-888"),
        LAS.replace("MD.ft", "MD."),
        LAS.replace(".ft", ". ft").replace("STOP. ft", "STOP."),
        LAS.replace("~Curve", "a stray line\n~curve"),
        LAS.replace("-888 :", "-999.25 :").replace("-888.000", "-999.250").rstrip(),
    ],
)
def test_dialects_of_las_give_the_same_numbers(read, content, encoding, caplog):
    table = read(content, encoding)
    assert_allclose(table.metres("MD") / 0.3048, [1000.5, 1001, 1001.5])
    assert_array_equal(table.degrees("INC"), [85.25, 85.5, 85.75])
    assert_array_equal(table.column("RES"), [3.125, np.nan, 12.5])
    assert table.unit("RES") == "ohm.m"
    assert not caplog.records


def test_a_las_file_cut_off_anywhere_is_refused_or_warned_of(read):
    for length in range(1, len(LAS) - 1):
        with pytest.raises((InputError, InputWarning)), warnings.catch_warnings(action="error"):
            read(LAS[:length])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LAS.replace("85.50 ", "").replace("85.75", "85.75 1"), "line 14.*2 values"),
        (LAS + LAS, "holds 2 tables"),
        (LAS.replace("INC.°", "RES.°"), "2 columns named"),
        (LAS.replace("3.125", "3.1x5"), "line 13.*'3.1x5' is not a number"),
    ],
)
def test_a_damaged_las_file_is_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).column("RES")


def test_written_las_is_read_back_by_lasio_and_by_distinv(tmp_path):
    path = tmp_path / "out.las"
    depth = 1000 + 0.1 * np.arange(4)
    values = np.array([1.23456789e-6, np.nan, -4.5e-12, 98765.4321])
    names = ["Rés. 2:MHz", "dept", "~A", "#1"]
    write_las(path, depth, [Curve(name, "Ω m", "a: b\nc", values) for name in names], "Å: 1\n~A")
    las = lasio.read(path)
    assert las.keys() == ["DEPT", "RES__2_MHZ", "DEPT_2", "_A", "_1"]
    assert (las.well.STEP.value, las.well.WELL.value) == (0.1, "A 1 ~A")
    assert las.curves[1].unit == "ohm.m"
    assert_allclose(las["_A"], values, rtol=1e-11)
    assert_allclose(read_table(path).column("_A"), values, rtol=1e-11)
    assert_allclose(read_table(path).metres("DEPT"), depth, rtol=1e-11)


@pytest.mark.parametrize("depth", [[1.0, 2.0, 4.0], [1.0]])
def test_an_uneven_step_is_written_as_zero(tmp_path, depth):
    write_las(tmp_path / "out.las", np.array(depth), [])
    assert lasio.read(tmp_path / "out.las", ignore_data=True).well.STEP.value == 0
    assert read_table(tmp_path / "out.las").column("DEPT").tolist() == depth


@pytest.mark.parametrize(
    "depth", [1000 + 2.0 * np.arange(5), 1950 + 0.1 * np.arange(99), 1.524 * np.arange(1840, 1870)]
)
def test_written_las_passes_lascheck(tmp_path, depth):
    write_las(tmp_path / "out.las", depth, [Curve("RH", "ohm.m", "", np.sqrt(depth))], "A well")
    assert lascheck.read(str(tmp_path / "out.las")).get_non_conformities() == []


def test_gaps_are_written_as_nulls_and_pass_lascheck(tmp_path):
    depth = np.delete(1.524 * np.arange(1840, 1870), [3, 10, 11, 12])
    write_las(tmp_path / "out.las", depth, [Curve("RH", "ohm.m", "", np.sqrt(depth))])
    assert lascheck.read(str(tmp_path / "out.las")).get_non_conformities() == []
    frame = lasio.read(tmp_path / "out.las").df()
    assert len(frame) == 30
    assert_allclose(frame.dropna().reset_index().T, [depth, np.sqrt(depth)])


def test_a_skipped_line_is_warned_of(read):
    with pytest.warns(InputWarning, match="Skipped 1 line.*line 4: 'Mean 2.5'"):
        assert len(read("MD,RES\n1,2\n2,3\nMean,2.5\n")) == 2


def test_a_null_that_the_notes_declare_is_missing(read):
    assert_array_equal(read("# Null value: -1\nMD,RES\n1,-1\n2,3\n").column("RES"), [np.nan, 3])


@pytest.mark.parametrize(
    "second", ["Size,Shoe\n13,800\n", "MD (ft),RES\n3000,4\n", "A,B,C\n5,6,7\n"]
)
def test_a_second_table_is_not_taken_for_more_rows(tmp_path, second):
    (tmp_path / "two.csv").write_text(f"MD (m),RES\n100,1\n200,2\n300,3\n\n{second}")
    assert list(map(len, read_tables(tmp_path / "two.csv"))) == [3, 1]
    with pytest.raises(InputError, match="holds 2 tables"):
        read_table(tmp_path / "two.csv")


def test_a_curve_of_the_wrong_length_is_not_written(tmp_path):
    with pytest.raises(InputError, match="3 depths"):
        write_las(tmp_path / "out.las", np.arange(3.0), [Curve("A", "", "", np.ones(2))])


@pytest.mark.skipif(not FIELD_LOG.exists(), reason="the field data are not distributed")
def test_the_field_log_reads_as_in_lasio():
    table, las = read_table(FIELD_LOG), lasio.read(FIELD_LOG)
    assert table.units == {curve.mnemonic: curve.unit for curve in las.curves}
    assert_array_equal(np.column_stack(list(table.columns.values())), las.data)
