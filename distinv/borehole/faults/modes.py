"""The waves that travel along a stack of beds, in a small basis of functions of depth.

Depth is mapped to a finite range by a tangent, so that the basis is fine at the well and coarse far
from it. Ex, Ey and Hz are sums of sines there, and Hx, Hy and Jz of their derivatives. Only
continuous fields are multiplied by a property of the rock (Li 1996), so the beds need not be
resolved, and both sides of a fault share the basis.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from distinv.borehole.faults.stack import Stack
from distinv.common.arrays import Complexes, Floats

_WALL = np.arctan(50.0)  # perfect conductors lie this many scales above and below
_CELLS = 12  # of the quadrature, for each function


@dataclass(frozen=True)
class Basis:
    """Two orthonormal sets: `size` sines, and `size + 1` cosines that span their derivatives."""

    centre: float  # metres
    scale: float  # half of the functions' zeros lie within this many metres of the centre
    size: int

    def at(self, depths: Floats) -> tuple[Floats, Floats]:
        """The sines and the cosines, each (*depths.shape, functions).

        The last ones are tapered. Cut off sharply, a coil would ring, and so reach distant beds.
        """
        sines, cosines = _raw(np.arctan((depths - self.centre) / self.scale), self.size)
        unit, root = _unit_basis(self.size), np.sqrt(self.scale)
        taper = np.exp(-4 * np.linspace(0, 1, self.size + 1) ** 10) / root
        return sines * taper[1:] @ unit.to_sines, cosines * taper @ unit.to_cosines

    @property
    def derivative(self) -> Floats:
        """The matrix (cosines, sines) that differentiates by depth."""
        return _unit_basis(self.size).derivative / self.scale

    def rock(self, stack: Stack) -> tuple[Floats, Floats]:
        """Horizontal conductivity between the sines, and vertical resistivity between cosines."""
        unit = _unit_basis(self.size)
        along, across = stack.means(self.centre + self.scale * unit.edges)
        return (unit.sines.T * along) @ unit.sines, (unit.cosines.T * across) @ unit.cosines


@dataclass(frozen=True)
class Modes:
    """A stack's modes at one frequency: the TE modes, with no Ez, and then the TM, with no Hz.

    With the wavenumber k along strike, each decays across it as exp(-sqrt(squares + k^2) x).
    """

    squares: Complexes
    te: Complexes  # (sines, modes): Hz
    te_slope: Complexes  # (cosines, modes): its derivative by depth
    tm: Complexes  # (cosines, modes): Jz

    @classmethod
    def of(cls, derivative: Floats, along: Floats, across: Floats, zeta: complex) -> "Modes":
        """`along` and `across` are from `Basis.rock`, and `zeta` is i omega mu."""
        te_squares, te = np.linalg.eig(derivative.T @ derivative + zeta * along)
        stiffness = derivative @ np.linalg.solve(along, derivative.T) + zeta * np.eye(len(across))
        whitening = np.linalg.inv(np.linalg.cholesky(across))
        tm_squares, tm = np.linalg.eig(whitening @ stiffness @ whitening.T)
        te, tm = (each / np.sqrt((each * each).sum(axis=0)) for each in (te, tm))
        return cls(np.r_[te_squares, tm_squares], te, derivative @ te, whitening.T @ tm)


@dataclass(frozen=True)
class _UnitBasis:
    edges: Floats  # of the quadrature's cells
    sines: Floats  # (cells, functions), times the root of each cell's weight
    cosines: Floats
    to_sines: Floats  # from `_raw` ones to orthonormal ones
    to_cosines: Floats
    derivative: Floats


@cache
def _unit_basis(size: int) -> _UnitBasis:
    edges = np.linspace(-_WALL, _WALL, _CELLS * size + 1)
    angles = (edges[1:] + edges[:-1]) / 2
    roots = np.sqrt(np.diff(edges)) / np.cos(angles)
    (sines, from_sines), (cosines, from_cosines) = (
        np.linalg.qr(each * roots[:, None]) for each in _raw(angles, size)
    )
    to_sines, to_cosines = np.linalg.inv(from_sines), np.linalg.inv(from_cosines)
    slopes = np.diag(np.arange(size + 1) * np.pi / (2 * _WALL))[:, 1:]
    derivative = from_cosines @ slopes @ to_sines
    return _UnitBasis(np.tan(edges), sines, cosines, to_sines, to_cosines, derivative)


def _raw(angles: Floats, size: int) -> tuple[Floats, Floats]:
    phases = np.multiply.outer((angles / _WALL + 1) * np.pi / 2, np.arange(size + 1))
    return np.sin(phases[..., 1:]), np.cos(phases) * np.cos(angles)[..., None] ** 2
