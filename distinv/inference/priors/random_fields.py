"""Stationary Gaussian fields on a grid, by circulant embedding (Dietrich and Newsam 1997)."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from distinv.common.arrays import Floats

Correlation = Callable[[Floats], Floats]  # of the distance in correlation lengths

CORRELATIONS: dict[str, Correlation] = {
    "exponential": lambda h: np.exp(-h),
    "gaussian": lambda h: np.exp(-(h**2)),
    "matern": lambda h: (1 + math.sqrt(3) * h) * np.exp(-math.sqrt(3) * h),  # smoothness 3/2
    "spherical": lambda h: np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
}
_TOLERANCE = 1e-3  # of any correlation
_MOST_CELLS = 2**23  # to which a torus grows


class Torus:
    """A periodic grid around the field's own, large enough that its wrapping does not show.

    `steps` are the sides of a cell, in correlation lengths. `error` is the largest error that the
    embedding leaves in any correlation.
    """

    def __init__(
        self, shape: Sequence[int], steps: Sequence[float], correlation: Correlation
    ) -> None:
        from scipy import fft

        self._shape, reach = shape, 1.0
        while True:
            margins = [math.ceil(min(reach / step, _MOST_CELLS)) for step in steps]
            sizes = [
                fft.next_fast_len(max(2 * margin, size + margin), real=True) if size > 1 else 1
                for size, margin in zip(shape, margins, strict=True)
            ]
            if is_last := math.prod(sizes) > _MOST_CELLS:
                sizes = [fft.next_fast_len(2 * size - 1, real=True) for size in shape]
            # Only a torus under twice the field's size brings its far ends near each other.
            wraps = any(whole < 2 * size - 2 for size, whole in zip(shape, sizes, strict=True))
            if not wraps or correlation(np.array(reach)) < _TOLERANCE:
                lags = [np.minimum(np.arange(n), n - np.arange(n)) for n in sizes]
                squares = np.ix_(*((lag * s) ** 2 for lag, s in zip(lags, steps, strict=True)))
                spectrum = fft.fftn(correlation(np.sqrt(sum(squares)))).real / math.prod(sizes)
                self.error = float(-spectrum[spectrum < 0].sum())
                if self.error < _TOLERANCE or is_last:
                    break
            reach *= 1.5
        spectrum = spectrum.clip(0)
        self._amplitudes = np.sqrt(spectrum / spectrum.sum())

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` fields, each as one row, with a mean of zero and a variance of one."""
        from scipy import fft

        fields = np.empty((count + count % 2, *self._shape))
        window = tuple(map(slice, self._shape))
        for pair in fields.reshape(-1, 2, *self._shape):
            noise = rng.standard_normal((*self._amplitudes.shape, 2)).view(complex)[..., 0]
            noise *= self._amplitudes
            both = fft.fftn(noise, overwrite_x=True)[window]
            pair[0], pair[1] = both.real, both.imag
        return fields[:count].reshape(count, -1)
