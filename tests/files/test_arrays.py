import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import DATA
from numpy.testing import assert_array_equal

from distinv import PriorEnsemble
from distinv.common.errors import InputError, InputWarning
from distinv.files.arrays import read_array, read_members
from distinv.files.printed_table import write_csv

MEMBERS = np.random.default_rng(0).normal(size=(12, 3)).round(6)


def saved(text):
    Path("array.csv").write_text(text)
    return Path("array.csv")


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("index_column", (30, 3)),
        ("numbered_header", (30, 2)),
        ("members_last", (30, 40)),
        ("in_workbook", (30, 3)),
    ],
)
def test_a_prior_has_a_row_for_each_member_and_nothing_else(name, shape):
    (path,) = (DATA / "misreads" / f"prior_{name}").iterdir()
    assert PriorEnsemble(path).members.shape == shape


def test_a_variable_that_matches_no_column_is_refused():
    with pytest.raises(InputError, match="no column 'poro' among porosity, permeability"):
        PriorEnsemble(DATA / "misreads/prior_unmatched_variable/prior.csv", variable="poro")


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("index", [None, "unnamed", "Unnamed: 0", "realization", "text"])
@pytest.mark.parametrize("header", ["numbers", "names", "none"])
def test_members_come_back_however_pandas_saves_them(width, index, header):
    frame = pd.DataFrame(
        MEMBERS[:, :width], columns=["m", "K", "k"][:width] if header == "names" else None
    )
    if index == "text":
        frame.index = [f"real-{n}" for n in frame.index]
    elif index != "unnamed":
        frame.index.name = index
    options = {"index": index is not None, "header": header != "none"}
    frame.to_csv("a.csv", **options)
    frame.to_csv("b.csv", sep=";", decimal=",", encoding="utf-16", **options)
    frame.to_excel("c.xlsx", **options)
    for name in ("a.csv", "b.csv", "c.xlsx"):
        with warnings.catch_warnings(action="ignore"):
            assert_array_equal(read_members(Path(name)), MEMBERS[:, :width].squeeze(), name)


@pytest.mark.parametrize("axis", ["member", "realization", "ens_member"])
def test_the_members_axis_is_found_by_its_name(axis):
    xr.DataArray(MEMBERS.T, dims=("cell", axis), name="poro").to_netcdf("a.nc", engine="h5netcdf")
    assert_array_equal(read_members(Path("a.nc")), MEMBERS)
    with pytest.raises(InputError, match="none is called 'perm'"):
        read_members(Path("a.nc"), "perm")


def test_a_parameter_that_is_nearly_a_columns_name_is_warned_of():
    with pytest.warns(InputWarning, match="no column 'poro' among porosity, permeability"):
        read_members(DATA / "misreads/prior_unmatched_variable/prior.csv", "poro", False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1, 2.5, 3\n", [1, 2.5, 3]),
        ("0\n1\n2\n3\n4\n5\n", range(6)),
        ("0 1\n1 2.5\n2 3\n3 4\n4 5\n", [[0, 1], [1, 2.5], [2, 3], [3, 4], [4, 5]]),
        (
            "# made by hand today\nnan,nan\n-9999,1e35\ninf,1\n",
            [[np.nan] * 2, [-9999, 1e35], [np.inf, 1]],
        ),
        ("a,b\n-,-\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("x;y\n1.234;2\n3;4\n", [[1.234, 2], [3, 4]]),
    ],
)
def test_every_number_of_a_plain_array_is_a_value(text, expected):
    assert_array_equal(read_array(saved(text)), expected)


@pytest.mark.parametrize("text", ["1.5,abc,2\n1,2,3\n4,5,6\n", "1,2,3\n4,5\n6,7,8\n", "a,b\n"])
def test_a_damaged_array_is_refused(text):
    with pytest.raises(InputError):
        read_array(saved(text))


def test_parameters_keep_their_names_in_a_csv_file():
    write_csv(Path("a.csv"), ["+5", "-1e3", "=a"], MEMBERS.tolist())
    assert Path("a.csv").read_text().startswith("+5,-1e3,'=a\n")
    assert_array_equal(read_members(Path("a.csv"), "=a"), MEMBERS[:, 2])
    assert_array_equal(read_members(Path("a.csv"), "+5"), MEMBERS[:, 0])
