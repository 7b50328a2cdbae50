"""Which distinct answers the sample holds."""

import numpy as np

from distinv.common.arrays import Booleans, Floats, Integers
from distinv.inference.multifidelity.sampling import Sample

_SMALLEST_MODE = 0.005


def linked_labels(linked: Booleans) -> Integers:
    """For each item, the first that it is linked with, directly or through others."""
    linked = linked | linked.T | np.eye(len(linked), dtype=bool)
    labels = np.arange(len(linked))
    for _ in labels:
        labels = np.where(linked, labels, len(labels)).min(axis=1)
    return labels


def mode_labels(sample: Sample, temperature: float) -> Integers:
    """Each point's mode, which is a chain of anchors, each within the Gaussian of the next."""
    mass = np.bincount(sample.owner, sample.weights, len(sample.anchors))
    live = np.flatnonzero(mass > 1e-4 * mass.max())
    anchors = sample.anchors[live]
    unknowns = anchors.points.shape[1]
    gaps = anchors.points[:, None] - anchors.points
    distance = np.einsum("abi,aij,abj->ab", gaps, anchors.precision(temperature), gaps)
    labels = np.full(len(mass), -1)
    labels[live] = linked_labels(distance < 2 * (unknowns + 3 * np.sqrt(2 * unknowns)))
    return labels[sample.owner]


def modes_of(points: Floats, weights: Floats, labels: Integers) -> tuple[Integers, Floats]:
    """Each mode's most typical point, by index, and its weight, heaviest first."""
    found = []
    for label in np.unique(labels[(labels >= 0) & (weights > 0)]):
        members = np.flatnonzero(labels == label)
        mine, there = weights[members], points[members]
        off_centre = np.sum((there - mine @ there / mine.sum()) ** 2, axis=1)
        plausible = mine >= 0.1 * np.average(mine, weights=mine)
        found.append((mine.sum(), members[np.where(plausible, off_centre, np.inf).argmin()]))
    found.sort(reverse=True)
    heavy = found[:1] + [mode for mode in found[1:] if mode[0] >= _SMALLEST_MODE]
    return np.array([mode[1] for mode in heavy]), np.array([mode[0] for mode in heavy])
