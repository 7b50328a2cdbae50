import json
from dataclasses import replace

import numpy as np
import pytest
import scoringrules
from helpers import TOOL, load_tool

from distinv.borehole.section import forecast
from distinv.borehole.section.dataset import QUANTILES, quantiles
from distinv.borehole.section.earth import stored
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.earth.regridding import DETAILED, covering, uniform
from distinv.borehole.section.fit import sampling
from distinv.borehole.section.fit.validation import cross_validated
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.method import section_offsets
from distinv.borehole.section.scoring import quantile_scores
from distinv.borehole.section.stretch import Stretch, extent, windows
from distinv.borehole.section.tasks import Window, model_of
from distinv.borehole.simulator import Simulator

OFFSETS = np.linspace(-8, 8, 161)


def stretch(md, inclination, tool=TOOL):
    tvd = np.cumsum(np.diff(md, prepend=md[0]) * np.cos(np.radians(inclination)))
    data = np.zeros((len(md), len(tool.channels)))
    return Stretch(md, tvd, inclination + 0 * md, data, data + tool.noise, data[:, :0])


def random_earth(seed, tool=TOOL):
    """Rough, folded and faulted, with strata that pinch out; and a fitter of its noisy logs."""
    well = stretch(np.arange(0, 200.0, 8), 88, tool)
    fitter = Window(well, Geology()).fitter(model_of(tool), (seed,))
    rng, strata = fitter.rng, uniform(fitter.prior, well, fitter.rng).with_fault(105, 2)
    strata = covering(fitter.prior, strata, well, DETAILED)
    moved = np.setdiff1d(np.arange(len(strata.vector)), strata.places.effects)
    vector = strata.vector.copy()
    vector[moved] += 0.02 * rng.standard_normal(len(moved))
    strata = strata.with_vector(vector)
    steps = 0.08 * rng.standard_normal(len(strata.log10_rh)).cumsum()
    swell = strata.swell + 1.5 * (np.arange(len(strata.grid.levels)) == 5)
    strata = replace(strata, log10_rh=strata.log10_rh + steps - steps.mean(), swell=swell)
    term = fitter.logs(strata, well, is_exact=True)
    data = term.read(strata, term.logs(strata)) + well.noise * rng.standard_normal(well.data.shape)
    return strata, replace(fitter, well=replace(well, data=data))


@pytest.mark.parametrize("seed", range(2))
def test_the_jacobian_of_each_kind_of_unknown_is_that_of_finite_differences(seed):
    strata, fitter = random_earth(seed)
    term = fitter.logs(strata, fitter.well)
    fit, places = term.at(strata.vector), strata.places
    kinds = ["throws", "effects", "dielectric", "fold", "calibration", "swell", "change"]
    for kind in [*kinds, "log10_rh", "log10_anisotropy"]:
        step = np.zeros(len(strata.vector))
        step[getattr(places, kind)] = 1e-6 * fitter.rng.standard_normal(getattr(places, kind).shape)
        expected = (fit.residuals - term.at(strata.vector + step).residuals) * fit.weights
        error = fit.changes(step[:, None])[0] - expected
        assert np.linalg.norm(error) < 0.01 * np.linalg.norm(expected), kind


def test_merged_cells_and_their_correction_give_the_simulators_logs():
    strata, fitter = random_earth(0)
    strata, well = (
        replace(strata, dielectric=np.zeros(1), effects=0 * strata.effects),
        fitter.well[::6],
    )
    term, columns = fitter.logs(strata, well), strata.profiles(well).columns(well.inclination)
    exact = Simulator(TOOL).simulate(columns.scenes())[..., 0]
    merged, corrected = ((t.logs(strata) - exact) / TOOL.noise for t in (term, term.corrected()))
    assert corrected.std() < min(merged.std(), 0.1) and merged.std() < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_an_earth_is_the_same_when_stored_extended_or_cut_to_other_positions(seed):
    strata, fitter = random_earth(seed)
    well, picture = fitter.well, strata.profiles(fitter.well).at(OFFSETS)
    restored = stored.restored(json.loads(json.dumps(stored.plain(strata))))
    np.testing.assert_array_equal(restored.profiles(well).at(OFFSETS), picture)
    longer = stretch(np.arange(0, 400.0, 8), 88)
    for path, rows in ((longer, slice(None)), (well[16:], slice(16, None)), (well[:9], slice(9))):
        moved = covering(fitter.prior, strata, path).profiles(well[rows]).at(OFFSETS)
        assert np.mean(np.abs(moved - picture[:, rows]) > 0.02) < 0.01


def test_a_new_fault_moves_only_the_side_that_is_asked_for():
    strata, fitter = random_earth(0)
    for md, side in ((30, 1), (30, -1), (170, 1), (170, -1)):
        moved = strata.with_fault(md, 1.5, side).surfaces(fitter.well) - strata.surfaces(
            fitter.well
        )
        np.testing.assert_allclose(
            moved[:, 0], 1.5 * side * (side * (fitter.well.md - md) > 0), atol=1e-9
        )


def test_samples_fit_the_logs_far_better_than_their_first_order_does():
    strata, fitter = random_earth(1)
    fit = fitter.descended(fitter.in_detail(strata), 8)
    well = fitter.well
    steps = fit.laplace.deviations(fitter.rng.standard_normal((len(fit.strata.vector), 8))).T
    plain = [fit.strata.with_vector(fit.strata.vector + step) for step in steps]
    corrected = [draw.strata for draw in sampling.draws(fitter, fit, 8, 1, 0)]

    def added_misfit(earths):
        exact = [fitter.logs(earth, well, is_exact=True) for earth in earths]
        changes = [t.residuals(t.start, t.logs(t.start)) - fit.logs.residuals for t in exact]
        return np.median(np.mean((changes * fit.logs.weights) ** 2, axis=(1, 2)))

    assert added_misfit(corrected) < min(1, added_misfit(plain) / 5)


def test_a_stretch_and_a_curve_that_the_rest_do_not_predict_stand_out():
    strata, fitter = random_earth(0)

    def surprises(offsets):
        spoilt = replace(fitter, well=replace(fitter.well, data=fitter.well.data + offsets))
        return cross_validated(spoilt.descended(spoilt.in_detail(strata), 3))

    honest, offsets = surprises(0), np.zeros(fitter.well.data.shape)
    assert max(honest.stretches.max(), honest.curves.max()) < 3
    offsets[5:15, 9] = 15 * TOOL.noise[9]
    spoilt = surprises(offsets)
    assert spoilt.curves.argmax() == 9 and spoilt.stretches[5:15].min() > honest.stretches.max()


def test_a_value_that_is_off_scale_counts_only_against_conductive_rock():
    tool = load_tool("propagation")
    well = stretch(np.arange(3.0), 90, tool)
    fitter = Window(well, Geology()).fitter(model_of(tool), (0,))
    start = uniform(fitter.prior, well, fitter.rng)
    ten, hundred, thousand = (replace(start, log10_rh=0 * start.log10_rh + n) for n in (1, 2, 3))
    limits = fitter.logs(start, well).logs(hundred)
    term = fitter.logs(start, replace(well, data=np.nan * limits, limits=limits))
    assert np.abs(term.residuals(ten, term.logs(ten))).min() > 3
    assert np.abs(term.residuals(thousand, term.logs(thousand))).max() < 0.5


@pytest.mark.parametrize("seed", range(10))
def test_windows_cover_a_well_in_order_and_none_is_too_large(seed):
    rng = np.random.default_rng(seed)
    md = np.cumsum(np.where(rng.random(900) < 0.004, 900, 2.0))
    well = stretch(md, rng.uniform(60, 100))
    found = windows(well, 100)
    assert set(np.concatenate([np.arange(900)[rows] for rows in found])) == set(range(900))
    assert max(extent(well[rows], 100)[-1] for rows in found) <= 1
    assert (np.diff([[rows.start, rows.stop] for rows in found], axis=0) > 0).all()
    assert len(windows(stretch(2.0 * np.arange(350), 89), 100)) == 1
    assert windows(stretch(np.array([0, 2, 300, 302.0]), 89), 100) == [slice(0, 2), slice(2, 4)]


def test_a_boundary_is_the_nearest_change_by_the_contrast_and_an_absent_bed_is_none():
    log10_rh = np.log10([[1, 15, 20, 200, 30, 2.0]])
    earth = Profiles(np.array([[-4, -1, 2, 2, 3.5]]), log10_rh, log10_rh, np.zeros(1))
    assert earth.distances(3).ravel().tolist() == [4, 3.5]
    assert earth.distances(1.2).ravel().tolist() == [1, 2]
    assert earth.distances(100).ravel().tolist() == [np.inf, np.inf]


def test_a_flat_bed_is_left_where_the_geometry_says():
    well = stretch(np.zeros(1), 90)
    path = well + forecast.path_ahead(well, None)
    log10_rh = np.tile([0.0, 2, 0], (len(path), 1))
    earth = Profiles(np.tile([-0.5, 1.5], (len(path), 1)), log10_rh, log10_rh, 0 * path.md)
    rise = np.sin(np.radians(forecast.TURNS))[:, None] * forecast.WITHIN
    expected = np.stack([rise > 0.5, -rise > 1.5], axis=-1)
    np.testing.assert_array_equal(forecast.exits([earth], path, 3), expected)


def test_quantiles_are_numpys_and_the_score_is_scoringrules():
    rng = np.random.default_rng(0)
    samples, truth = rng.standard_normal((200, 7)), rng.standard_normal(7)
    found = quantiles(samples)
    np.testing.assert_allclose(
        found.T, np.quantile(samples, QUANTILES, 0, method="weibull"), atol=1e-5
    )
    np.testing.assert_allclose(
        quantile_scores(found.T, truth)[0],
        scoringrules.crps_quantile(truth, found, QUANTILES, backend="numpy"),
        rtol=1e-5,
    )
    assert set(np.arange(-4.875, 5, 0.25)) < set(section_offsets(TOOL))


@pytest.mark.parametrize("md", [20, 150])  # past the anchor, and short of it
def test_a_moved_fault_changes_the_beds_only_between_its_two_places(md):
    well = stretch(np.arange(0, 200.0, 8), 88)
    prior = Window(well, Geology()).fitter(model_of(TOOL), (0,)).prior
    strata = uniform(prior, well, np.random.default_rng(0)).with_fault(105, 2)
    change = strata.with_fault_moved(0, md).surfaces(well) - strata.surfaces(well)
    np.testing.assert_allclose(change[:, 0], 2.0 * (well.md > md) - 2 * (well.md > 105), atol=1e-9)
