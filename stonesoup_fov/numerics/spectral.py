"""A polygon's mass at every centre of a grid, as a Fourier series.

The mass, as a function of where the polygon is put, is the polygon convolved with the Gaussian.
It has compact support and a Gaussian spectrum, both to 1e-12, so a short series gives it at any
number of centres for two matrix products.
"""
import numpy as np

from .gaussian import Array, chunks
from .planar import PlanarField

SIGMAS = 7.5
# A Gaussian much narrower than the polygon needs more terms than the closed form is worth.
_MAX_TERMS = 96


def _transform(field: PlanarField, kx: Array, ky: Array) -> Array:
    """∫ g(x) exp(−i k·x) dx = i / |k|² Σ jump (k·n) length sinc(k·edge / 2) exp(−i k·middle)."""
    k = (kx[:, None] + 1j * ky).ravel()
    along, middle = field.ends[1] - field.ends[0], field.ends.mean(0)
    total = np.zeros(len(k), dtype=complex)
    for part in chunks(len(along), len(k)):
        turned = k.conj() * along[part, None]
        phase = np.exp(-1j * (k.conj() * middle[part, None]).real)
        total += field.jumps[part] @ (turned.imag * np.sinc(turned.real / (2 * np.pi)) * phase)
    zero = k == 0
    total *= 1j / np.where(zero, 1, np.abs(k) ** 2)
    total[zero] = field.jumps @ (field.ends[0].conj() * field.ends[1]).imag / 2
    return total.reshape(len(kx), len(ky))


def mass_maps(field: PlanarField, means: Array, covars: Array, xs: Array,
              ys: Array) -> tuple[Array, Array]:
    """The masses (n, len(xs), len(ys)) with g moved by each (x, y), and which rows were done.

    g must be 0 outside its cells, and lie about the origin.
    """
    maps = np.zeros((len(means), len(xs), len(ys)))
    lower, upper = field.bounds
    margins = SIGMAS * np.sqrt(np.abs(covars.diagonal(0, 1, 2)))
    periods = upper - lower + 2 * margins
    # The spectrum reaches SIGMAS / σ along each axis, with σ given the other element.
    area = np.maximum(covars[:, 0, 0] * covars[:, 1, 1] - covars[:, 0, 1] ** 2, 1e-200)
    cutoffs = SIGMAS * np.sqrt(np.abs(covars.diagonal(0, 1, 2)[:, ::-1]) / area[:, None]) + 1e-300
    done = ((periods * cutoffs).max(1) < 2 * np.pi * _MAX_TERMS) & (area > 1e-200)
    # Components of like size share one set of frequencies.
    kinds = np.floor(np.log2(periods.max(1))) * 4096 + np.floor(np.log2(cutoffs.max(1)))
    for kind in np.unique(kinds[done]):
        rows = (done & (kinds == kind)).nonzero()[0]
        steps = 2 * np.pi / periods[rows].max(0)
        nx, ny = np.ceil(cutoffs[rows].max(0) / steps).astype(int)
        kx, ky = np.arange(-nx, nx + 1) * steps[0], np.arange(ny + 1) * steps[1]
        # The map is real, so half of the frequencies stand for the rest.
        spectrum = _transform(field, kx, ky) * np.where(ky, 2, 1) * steps.prod() / (2 * np.pi) ** 2
        waves_x = np.exp(-1j * np.outer(xs - xs[0], kx))
        waves_y = np.exp(-1j * np.outer(ky, ys - ys[0]))
        for part in chunks(len(rows), max(spectrum.size, len(kx) * len(ys))):
            at = rows[part]
            m, p = means[at] - [xs[0], ys[0]], covars[at, :, :, None, None]
            exponent = (p[:, 0, 0] * kx[:, None] ** 2 + p[:, 1, 1] * ky ** 2
                        + 2 * p[:, 0, 1] * np.outer(kx, ky))
            terms = np.exp(-0.5 * np.minimum(exponent, 100)) * spectrum
            terms *= np.exp(1j * m[:, :1] * kx)[:, :, None]
            terms *= np.exp(1j * m[:, 1:] * ky)[:, None]
            rows_done = (terms.reshape(-1, len(ky)) @ waves_y).reshape(len(at), len(kx), -1)
            series = (waves_x @ rows_done).real
            # The series repeats, so it holds only within one period of the component.
            near_x, near_y = (
                np.abs(means[at, k, None] - axis - (lower[k] + upper[k]) / 2)
                <= periods[at, k, None] / 2 for k, axis in enumerate((xs, ys)))
            maps[at] = series * near_x[:, :, None] * near_y[:, None]
    return maps, done
