import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import load_tool
from scipy.ndimage import gaussian_filter1d

from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.abruptness import fault_log_odds
from distinv.borehole.section.correlation.chain import CELL, Chain
from distinv.borehole.section.correlation.merging import merged
from distinv.borehole.section.correlation.paths import Correlator
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.earth.regridding import DETAILED, covering
from distinv.borehole.section.earth.tying import tied
from distinv.borehole.section.fit.gamma import GammaLogs
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.section.tasks import Window, model_of
from distinv.borehole.section.type_variables import rival_statistics
from distinv.common.errors import InputError

TOOL, DEPTH = load_tool("propagation"), np.arange(980, 1020, 0.1)


def random_type_log(seed, **fields):
    rng = np.random.default_rng(seed)
    one, other = gaussian_filter1d(rng.standard_normal((2, len(DEPTH))), 5) * 4
    return TypeLog(DEPTH, 10 ** (1 + 0.4 * one), 60 * np.exp(0.4 * other), **fields)


def gamma_well(type_log, md, tvd, type_depth, gain=1.0):
    noise = np.random.default_rng(0).normal(0, 2, (len(md), 3))
    read = gain * np.interp(type_depth[:, None] + [0, -0.12, 0.12], DEPTH, type_log.gamma) + noise
    nothing = np.full((len(md), len(TOOL.channels)), np.nan)
    inclination = np.degrees(np.arccos(np.gradient(tvd, md)))
    return Stretch(md, tvd, inclination, nothing, np.ones(nothing.shape), nothing[:, :0], read)


def test_the_chain_draws_the_paths_that_enumeration_gives():
    rng, steps, size = np.random.default_rng(0), 3, 7
    odds, start = np.array([0, 0.5, 0.2]), np.full(size, 1 / size)
    chain = Chain(Geology(lateral_scale=10, throw=0.1), 0.4, np.zeros(steps), odds, start)
    slopes, likelihood = chain.slopes, rng.uniform(0.1, 1, (steps, size)).astype(np.float32)
    width, past_faults = chain._throw_cells, {}
    box = (np.abs(np.arange(size)[:, None] - np.arange(size)) <= width // 2) / width
    throws = box @ box

    def moved(states):
        found = np.zeros(states.shape)
        for (new, slope), old, cell in itertools.product(
            enumerate(slopes), range(len(slopes)), range(size)
        ):
            if 0 <= cell + slope < size:
                found[new, cell + slope] += chain._bending[new, old] * states[old, cell]
        return found

    def evidence(likelihood):
        states = moved(np.outer(chain._usual_slopes, start)) * likelihood[0]
        for step in range(1, steps):
            onward = moved(states)
            # Past a fault, the slope is drawn from all that the data so far allow.
            usual = past_faults.setdefault(step, onward.sum(axis=1) / onward.sum())
            thrown = np.outer(usual, throws @ onward.sum(axis=0))
            states = (onward + odds[step] * thrown) * likelihood[step]
        return states.sum()

    def only(step, cell):
        kept = likelihood.copy()
        kept[step] *= np.arange(size) == cell
        return kept

    filtered = chain.filtered(lambda step: (likelihood[step], likelihood[step]))
    cells, _ = chain.drawn(filtered, 20_000, rng)
    assert filtered.log_evidence == pytest.approx(np.log(evidence(likelihood)), abs=1e-3)
    for step in range(steps):
        exact = np.array([evidence(only(step, cell)) for cell in range(size)])
        drawn = np.bincount(cells[:, step], minlength=size) / len(cells)
        np.testing.assert_allclose(drawn, exact / exact.sum(), atol=0.02)


def test_gamma_alone_finds_a_faulted_well_its_shift_and_its_gain():
    type_log, md = random_type_log(1), np.arange(0, 240.0)
    depth = 997 + 3 * np.sin(md / 50) + 4 * (md > 150.5)
    well = gamma_well(type_log, md, 1006 + 3 * np.sin(md / 50) + 0.03 * md, depth, gain=1.25)
    correlator = Correlator(well, type_log, Geology(), model_of(TOOL), np.random.default_rng(0))
    paths = correlator.paths(100)
    assert np.abs(np.median(well.tvd - paths.shift, axis=0) - depth).mean() < 2 * CELL
    assert 1.1 < np.mean(paths.gain**2) < 1.4 and paths.match > 0.99
    assert paths.throw[:, 148:155].sum(axis=1).mean() == pytest.approx(-4, abs=0.5)
    assert replace(correlator, type_log=random_type_log(2)).paths(20).match < paths.match


def test_a_jump_between_two_rows_suggests_a_fault_and_a_steep_ramp_does_not():
    rows, noise = np.arange(60)[:, None], np.random.default_rng(0).standard_normal((60, 4))
    odds = fault_log_odds(noise + 20 * (rows > 15) + 100 * np.tanh((rows - 40) / 3))
    assert odds[15] > 3 and np.delete(odds, 15).max() < 1


def test_the_jacobian_of_gamma_is_that_of_finite_differences():
    type_log, md = random_type_log(1), np.arange(0, 100.0, 4)
    well = gamma_well(type_log, md, 1000 + 0.05 * md, 999 + 0.05 * md)
    fitter = Window(well, Geology(), type_log=type_log).fitter(model_of(TOOL), (0,))
    throw, rng = 2.0 * (md == 52), fitter.rng
    strata = tied(fitter.prior, well, 1 + throw.cumsum() + 0.3 * np.sin(md / 30), throw, rng)
    strata = covering(fitter.prior, strata, well, DETAILED)
    point = strata.vector + 0.03 * rng.standard_normal(len(strata.vector))
    term = GammaLogs(well, strata, np.full(2, 0.02))
    fit = term.at(point)
    for kind in ("throws", "fold", "swell", "sight", "gamma", "gamma_drift"):
        step, places = np.zeros(len(point)), getattr(strata.places, kind)
        step[places] = 1e-6 * rng.standard_normal(places.shape)
        expected = (fit.residuals - term.at(point + step).residuals) * np.sqrt(fit.robust.weights)
        found = np.array([block.jacobian @ step[block.unknowns] for block in fit.blocks]).T
        np.testing.assert_allclose(
            found, expected, atol=0.01 * np.abs(expected).max(), err_msg=kind
        )


def test_tied_strata_are_the_type_log_where_the_correlation_puts_it_however_they_are_cut():
    type_log, md = random_type_log(3), np.arange(0, 300.0, 4)
    well, throw = gamma_well(type_log, md, 1000 + 0.03 * md, 0 * md), -3.0 * (md == 100)
    fitter = Window(well, Geology(), type_log=type_log).fitter(model_of(TOOL), (0,))
    shift = 5 + np.sin(md / 60) + throw.cumsum()
    whole = tied(fitter.prior, well, shift, throw, fitter.rng)
    for rows in (slice(None), slice(50, None), slice(15)):
        part, strata = well[rows], covering(fitter.prior, whole, well[rows], DETAILED)
        depth = strata.column_depth(part) + strata.grid.to_type_log
        np.testing.assert_allclose(depth, part.tvd - shift[rows], atol=0.1)
        logged = np.interp(depth, DEPTH, np.log10(type_log.resistivity))
        assert np.abs(strata.profiles(part).at(np.zeros(1))[0, :, 0] - logged).mean() < 0.05


def test_a_second_type_log_is_aligned_with_the_first_and_lends_it_curves_and_tops():
    whole = random_type_log(4)
    first = TypeLog(DEPTH, gamma=whole.gamma, tops={"A": 990.0})
    warped = DEPTH + 12 + 1.2 * np.sin(DEPTH / 5)
    top = float(np.interp(1005, DEPTH, warped))
    second = TypeLog(warped, whole.resistivity, 1.15 * whole.gamma, {"B": top})
    both, edges = merged([first, second]), np.arange(985, 1015.0)
    assert both.tops == {"A": 990, "B": pytest.approx(1005, abs=0.3)}
    assert np.abs(both.log10_rh(edges) - whole.log10_rh(edges)).mean() < 0.06
    np.testing.assert_allclose(both.root_gamma(edges), whole.root_gamma(edges), atol=0.03)
    with pytest.raises(InputError, match="share no curve"):
        merged([first, TypeLog(DEPTH, whole.resistivity)])


def test_a_type_log_is_averaged_by_conductivity_and_says_nothing_in_a_gap():
    resistivity = np.where(DEPTH < 990, 1.0, np.where(DEPTH < 1000, 100.0, np.nan))
    resistivity[-50:] = 10
    found = 10 ** TypeLog(DEPTH, resistivity).log10_rh(np.array([970, 979, 985, 995, 1000, 1010.0]))
    np.testing.assert_allclose(found, [np.nan, 1, 2, 100, np.nan], rtol=0.03)


def test_rivals_have_the_shares_of_their_draws():
    rng = np.random.default_rng(0)
    depths = np.repeat([1000.0, 1004, 1009], [60, 139, 1])[:, None] + rng.normal(0, 0.2, (200, 9))
    found = rival_statistics(depths)
    np.testing.assert_allclose(found["rival_depth"][0], [1004, 1000, np.nan], atol=0.1)
    np.testing.assert_allclose(found["rival_probability"][0], [0.695, 0.3, 0])


def test_a_missing_total_is_the_mean_of_the_sectors():
    found = gamma.readings(np.array([[np.nan, 16, 64], [25, np.nan, 36]]))
    np.testing.assert_allclose(found, [[0.6, 0.2], [0.5, np.nan]])


@pytest.mark.parametrize("seed", range(12))
def test_any_well_and_type_log_give_finite_paths(seed):
    """One row or many, gaps, steep holes, lost curves, flat logs, and depths that are far apart."""
    rng, whole = np.random.default_rng(seed), random_type_log(seed)
    md = np.cumsum(rng.choice([0.5, 2, 30], 14, p=[0.4, 0.5, 0.1]))
    tvd = rng.choice([1000, 1030, 1500]) + rng.choice([0, -0.1, 0.8]) * md
    well = gamma_well(whole, md, tvd, 990 + 0.1 * md)
    data = np.where(rng.random(well.data.shape) < rng.choice([0, 0.5]), 8.0, np.nan)
    lost = np.where(rng.random(well.gamma.shape) < rng.choice([0, 0.7]), np.nan, 1)
    well = replace(well, data=data, gamma=well.gamma * lost)[: [1, 2, 14][seed % 3]]
    curves = [(whole.resistivity, None), (None, whole.gamma), (0 * DEPTH + 5, 0 * DEPTH + 50)]
    rows = slice(rng.choice([35, 400]))
    type_log = TypeLog(DEPTH[rows], *(c if c is None else c[rows] for c in curves[seed // 4]))
    paths = Correlator(well, type_log, Geology(), model_of(TOOL), rng).paths(5)
    assert np.isfinite(paths.shift).all() and paths.shift.shape == (5, len(well))
    assert 0 <= paths.match <= 1
