"""The prior of the column's steps from cell to cell, in Rh, anisotropy and gamma."""

from typing import NamedTuple

import numpy as np

from distinv.borehole.section import gamma
from distinv.borehole.section.earth.covariances import matern
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.geology import Geology
from distinv.common.arrays import Booleans, Floats, Integers
from distinv.inference.fitting.variances import VarianceComponents

_CONTRAST = 0.15  # the share by which the swings of a type log's curve are too large or small
_MISPLACED = 0.3  # the share of each of its steps that belongs to the cells beside it


class Expected(NamedTuple):
    """The prior mean of one property, in each cell of the column."""

    mean: Floats
    is_logged: Booleans  # whether that is the type log's value


def column_parts(
    strata: Strata, geology: Geology, usual_jumps: Floats, of_rh: Expected, of_gamma: Expected
) -> list[VarianceComponents]:
    """The priors of gamma, if there is any, of the anisotropy and of Rh, in that order.

    `usual_jumps` is the variance of each step of log10 Rh before any data.
    """
    places, roughness = strata.places, strata.roughness
    thin, thick = (
        np.diff(np.diff(matern(strata.grid.centres, share * geology.thickness), axis=0), axis=1)
        for share in (1 / 4, 1)
    )
    jumps, steps = np.diag(roughness.steps), np.diff(strata.log10_rh)
    spread, anisotropic = geology.log10_rh[1], geology.log10_anisotropy[1]
    ratio = anisotropic / spread / 2
    anisotropy = {
        "anisotropic jumps": ratio**2 * jumps,
        "anisotropic grading": (anisotropic / 5) ** 2 * (thin + thick),
        "in step with Rh": ratio**2 * np.outer(steps, steps),
    }
    rh = {
        "jumps": jumps,
        "lamination": (spread / 6) ** 2 * thin,
        "grading": (spread / 3) ** 2 * thick,
    }
    ratio = gamma.SPREAD / spread
    radioactive = {
        "gamma jumps": ratio**2 / 4 * jumps,
        "gamma lamination": (gamma.SPREAD / 6) ** 2 * thin,
        "gamma grading": (gamma.SPREAD / 3) ** 2 * thick,
    }
    if strata.grid.tie is None:
        radioactive["in step with Rh"] = ratio**2 * np.outer(steps, steps)

    def part(
        unknowns: Integers, shapes: dict[str, Floats], expected: Expected, size: float
    ) -> VarianceComponents:
        if strata.grid.tie is not None:
            shapes = shapes | _type_shapes(expected, size**2 * usual_jumps)
        mean = np.diff(expected.mean)
        return VarianceComponents(unknowns, shapes, roughness.amplitudes, True, mean)

    return [
        *([part(places.gamma, radioactive, of_gamma, ratio)] if len(strata.gamma) else []),
        VarianceComponents(places.log10_anisotropy, anisotropy, roughness.amplitudes, True),
        part(places.log10_rh, rh, of_rh, 1),
    ]


def _type_shapes(expected: Expected, usual: Floats) -> dict[str, Floats]:
    """The covariances of the further ways in which the steps may differ from a type log's.

    Past the type log's ends, the steps have the `usual` variance.
    """
    steps, is_logged = np.diff(expected.mean), expected.is_logged
    # Each cell may take on a share of the steps on either side of it.
    cells = np.diff(np.eye(len(is_logged)), axis=0)
    return {
        "type contrast": _CONTRAST**2 * np.outer(steps, steps),
        "type detail": _MISPLACED**2 * (cells * (steps**2 @ cells**2 / 2)) @ cells.T,
        "past the type log": np.diag(usual * ~(is_logged[1:] & is_logged[:-1])),
    }
