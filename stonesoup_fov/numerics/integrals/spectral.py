"""A polygon's mass at every centre of a grid, as a Fourier series.

The mass, as a function of where the polygon is put, is the polygon convolved with the Gaussian.
It has compact support and a Gaussian spectrum, both to 1e-12, so a short series gives it at any
number of centres for two matrix products.
"""

import numpy as np

from ..gaussian import Array, Mixture, chunks
from .planar import PlanarField

SIGMAS = 7.5
# A Gaussian much narrower than the polygon needs more terms than the closed form is worth.
_MAX_TERMS = 96


def _transform(field: PlanarField, kx: Array, ky: Array) -> Array:
    """∫ g(x) exp(−i k·x) dx = i / |k|² Σ jump (k × edge) (mean of exp(−i k·x) along the edge)."""
    every, jumps = field.edges
    total = np.zeros((len(kx), len(ky)), dtype=complex)
    for part in chunks(len(jumps), total.size):
        ends = every[:, part, None, None]
        start, stop = np.exp(-1j * ends.real * kx[:, None]) * np.exp(-1j * ends.imag * ky)
        turned = (kx[:, None] - 1j * ky) * (ends[1] - ends[0])
        across = np.abs(turned.real) < 1e-5
        mean = np.where(
            across, (start + stop) / 2, 1j * (stop - start) / np.where(across, 1, turned.real)
        )
        total += np.tensordot(jumps[part], turned.imag * mean, 1)
    squares = kx[:, None] ** 2 + ky**2
    total *= 1j / np.where(squares, squares, 1)
    total[squares == 0] = jumps @ (every[0].conj() * every[1]).imag / 2
    return total


def add_mass_maps(
    field: PlanarField, mixture: Mixture, xs: Array, ys: Array, maps: Array, owners: Array
) -> Array:
    """Add each component's mass, with g moved by each (x, y), to ``maps[owner]``.

    g must be 0 outside its cells, and lie about the origin. Returns which components were done.
    """
    weights, means, covars = mixture
    lower, upper = field.bounds
    variances = np.abs(covars.diagonal(0, 1, 2))
    margins = SIGMAS * np.sqrt(variances)
    periods = upper - lower + 2 * margins
    # The spectrum reaches SIGMAS / σ along each axis, with σ given the other element.
    area = np.maximum(variances.prod(1) - covars[:, 0, 1] ** 2, 1e-200)
    cutoffs = SIGMAS * np.sqrt(variances[:, ::-1] / area[:, None])
    done = ((periods * cutoffs).max(1) < 2 * np.pi * _MAX_TERMS) & (area > 1e-200)
    # The series repeats, so it holds only within the component's own period.
    windows = np.column_stack(
        [
            np.searchsorted(axis, limit[:, k])
            for k, axis in enumerate((xs, ys))
            for limit in (means - upper - margins, means - lower + margins)
        ]
    )
    wanted = done & (windows[:, 0] < windows[:, 1]) & (windows[:, 2] < windows[:, 3])
    offsets = means - [xs[0], ys[0]]

    # Components of like size share one set of frequencies.
    kinds = np.floor(2 * np.log2(periods.max(1)))
    for kind in np.unique(kinds[wanted]):
        rows = (wanted & (kinds == kind)).nonzero()[0]
        steps = 2 * np.pi / periods[rows].max(0)
        counts = np.ceil(cutoffs[rows] / steps).astype(int)
        most_x, most_y = counts.max(0)
        kx, ky = np.arange(-most_x, most_x + 1) * steps[0], np.arange(most_y + 1) * steps[1]
        # The map is real, so half of the frequencies stand for the rest.
        spectrum = _transform(field, kx, ky) * np.where(ky, 2, 1) * steps.prod() / (2 * np.pi) ** 2
        waves_x = np.exp(-1j * np.outer(xs - xs[0], kx))
        waves_y = np.exp(-1j * np.outer(ky, ys - ys[0]))
        # One at a time, because each then pays only for its own frequencies and its own window.
        for row, (nx, ny) in zip(rows, counts, strict=True):
            fx, fy = slice(most_x - nx, most_x + nx + 1), slice(ny + 1)
            (xx, xy), (_, yy) = -0.5 * covars[row]
            u, v, (left, right, bottom, top) = kx[fx, None], ky[fy], windows[row]
            terms = spectrum[fx, fy] * np.exp(
                np.maximum(xx * u * u + (2 * xy * u + yy * v) * v, -50)
            )
            along_x = waves_x[left:right, fx] * np.exp(1j * offsets[row, 0] * u.T) * weights[row]
            along_y = waves_y[fy, bottom:top] * np.exp(1j * offsets[row, 1] * v)[:, None]
            maps[owners[row], left:right, bottom:top] += (along_x @ terms @ along_y).real
    return done
