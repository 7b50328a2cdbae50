import numpy as np
import pytest
import scoringrules
from helpers import TOOL

from distinv.borehole.section import forecast
from distinv.borehole.section.beds import Beds, Profiles
from distinv.borehole.section.dataset import QUANTILES, quantiles
from distinv.borehole.section.fitting import jacobian
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.method import section_offsets
from distinv.borehole.section.scoring import quantile_scores
from distinv.borehole.section.stretch import Frame, Stretch, window_span, windows
from distinv.borehole.section.tasks import fitter_of


def stretch(md, inclination):
    tvd = np.cumsum(np.diff(md, prepend=md[0]) * np.cos(np.radians(inclination)))
    data = np.zeros((len(md), len(TOOL.channels)))
    return Stretch(md, tvd, inclination + 0 * md, data, data + TOOL.noise, data + TOOL.noise)


def random_earth(seed):
    """Folded and faulted, with a bed that pinches out."""
    rng = np.random.default_rng(seed)
    frame = Frame.of(stretch(np.arange(0, 200.0, 10), 88), Geology(), TOOL.depth_of_detection)
    beds = Beds.flat(
        frame, np.array([-3, 1, 1.1, 5, 9]), rng.uniform(0.5, 2, 6), rng.uniform(0.2, 0.5, 6)
    )
    beds = beds.with_fault(105, 2)
    return beds.with_vector(beds.vector + 0.1 * rng.standard_normal(len(beds.vector))), frame, rng


@pytest.mark.parametrize("seed", range(3))
def test_the_jacobian_is_that_of_finite_differences(seed):
    beds, frame, rng = random_earth(seed)
    fitter, step = fitter_of(TOOL), 1e-5 * rng.standard_normal(len(beds.vector))
    up, down = (fitter.at(beds.with_vector(beds.vector + s), frame).logs for s in (step, -step))
    linear = (
        jacobian(beds, frame, fitter.at(beds, frame).slopes, np.ones(up.shape)) @ step
    ).reshape(up.shape)
    assert np.linalg.norm((linear - (up - down) / 2) / TOOL.noise) < 0.02 * np.linalg.norm(
        linear / TOOL.noise
    )


@pytest.mark.parametrize("seed", range(3))
def test_an_earth_is_the_same_when_cut_or_moved_and_flips_in_a_mirror(seed):
    beds, frame, rng = random_earth(seed)
    offsets = np.linspace(-8, 8, 161)
    picture = beds.profiles(frame).at(offsets)
    cut, _ = beds.cut(frame, rng.uniform(-6, 12, 10))
    assert np.mean(cut.profiles(frame).at(offsets) != picture) < 0.01
    later = Frame.of(frame.stretch[8:], frame.geology, TOOL.depth_of_detection)
    moved = beds.moved(frame[8:], later).profiles(later)
    np.testing.assert_allclose(moved.boundaries, beds.profiles(frame[8:]).boundaries, atol=0.02)
    mirrored = beds.moved(frame, frame, mirrored=True).profiles(frame).at(-offsets)
    assert np.mean(np.abs(mirrored - picture) > 0.02) < 0.02


@pytest.mark.parametrize("seed", range(10))
def test_windows_cover_a_well_and_only_the_last_changes_as_it_grows(seed):
    rng = np.random.default_rng(seed)
    md = np.cumsum(np.where(rng.random(400) < 0.01, 300, 2.0))
    well = stretch(md, rng.uniform(60, 100))
    whole, early = (
        windows(well, TOOL.depth_of_detection),
        windows(well[: rng.integers(1, 400)], TOOL.depth_of_detection),
    )
    assert set(np.concatenate([np.arange(400)[rows] for rows in whole])) == set(range(400))
    assert max(np.ptp(md[rows]) for rows in whole) <= window_span(TOOL.depth_of_detection)
    assert early[:-1] == whole[: len(early) - 1]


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
