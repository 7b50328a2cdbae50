"""Other people's files, which are read in place where they are to be had."""

import pytest
import xarray as xr
from helpers import BRIEF_SECTION, EXAMPLES, QUICK, ROOT

SHARED = ROOT.parent / "shared"
pytestmark = pytest.mark.skipif(not SHARED.exists(), reason="needs the public logs")


def test_the_field_well_passes_into_sand_where_its_gamma_does(distinv):
    log, survey = (next((SHARED / "field").glob(f"P11*.{ending}")) for ending in ("las", "csv"))
    given = [
        f"observations.path={log}",
        f"well.survey={survey}",
        "observations.interval=[2175,2215]",
    ]
    distinv(
        "section",
        f"case={EXAMPLES / 'field_curves.yaml'}",
        *given,
        *BRIEF_SECTION,
        *QUICK,
        "output.dir=a",
    )
    section = xr.load_dataset("a/section.nc")
    rh = section.rh.sel(quantile=0.5)
    assert (rh.sel(md=slice(2175, 2192)) < 4.5).all() and (rh.sel(md=slice(2200, None)) > 6).all()
    assert section.gamma.sel(md=2185) > 2 * section.gamma.sel(md=2205)


def test_another_simulators_ultradeep_log_is_fitted_by_its_sand(distinv):
    folder = SHARED / "ultradeep"
    given = [f"observations.path={folder / 'UDAR.las'}", f"well.survey={folder / 'survey.csv'}"]
    given += ["observations.interval=[105,135]", "observations.step=6", "tool=ultradeep"]
    distinv("section", *given, *BRIEF_SECTION, *QUICK, "output.dir=a")
    section = xr.load_dataset("a/section.nc")
    assert section.sizes["channel"] == 96 and section.chi2.median() < 1
    assert section.rh.sel(quantile=0.5).median() == pytest.approx(30, rel=0.1)
