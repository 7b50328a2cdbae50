import csv

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from distinv.results.reports.geology_map import SEED, write_geology_map

QUANTILES, OFFSETS = np.arange(1, 20) / 20, np.linspace(-5, 5, 20)


def test_the_map_shows_where_a_prior_moves_the_picture_and_the_seed_does_not(tmp_path):
    def section(name, shift):
        values = stats.norm.ppf(QUANTILES, 1, 0.2)[:, None, None] + np.zeros((6, 20))
        axes, path = ("quantile", "md", "offset"), tmp_path / name
        variables = {"log10_rh": (axes, values + shift), "log10_rv": (axes, values)}
        coordinates = {"quantile": QUANTILES, "md": 2.0 * np.arange(6), "offset": OFFSETS}
        path.mkdir()
        xr.Dataset(variables | {"tvd": ("md", np.ones(6))}, coordinates).to_netcdf(
            path / "section.nc"
        )
        return path

    run, deep = section("run", 0), 0.6 * (OFFSETS > 3)
    others = {"geology.thickness=6": section("a", deep), "geology.throw=8": section("b", 0.02)}
    write_geology_map(run, "well", others | {SEED: section("c", 0.05)}, [])
    moves = xr.load_dataset(run / "sensitivity.nc").log10_rh
    assert moves.sel(change="geology.thickness=6")[0].values == pytest.approx(deep / 0.2, rel=1e-3)
    with (run / "sensitivity.csv").open() as file:
        found = [(row["depends_on"], row["verdict"]) for row in csv.DictReader(file)]
    assert found == [("geology.thickness", "mixed"), ("", "data")]
