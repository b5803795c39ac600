"""Stacks of Gaussians and the linear algebra that they share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# A pivot this small beside its diagonal element is rounding, so the matrix is singular there.
_PIVOT_FLOOR = 1e-15
_VARIANCE_FLOOR = 1e-60


class Mixture(NamedTuple):
    """Weights (n,), means (n, d) and covariances (n, d, d)."""

    weights: Array
    means: Array
    covars: Array

    def take(self, index: Any) -> "Mixture":
        """The components that ``index`` selects."""
        return Mixture(self.weights[index], self.means[index], self.covars[index])

    def scaled(self, factor: float | Array) -> "Mixture":
        """The same components with their weights multiplied by ``factor``."""
        return Mixture(self.weights * factor, self.means, self.covars)

    def marginal(self, mapping: Sequence[int]) -> "Mixture":
        """The mixture over the elements in ``mapping``."""
        return Mixture(
            self.weights,
            self.means.take(mapping, 1),
            self.covars.take(mapping, 1).take(mapping, 2),
        )


def concatenate(mixtures: Sequence[Mixture]) -> Mixture:
    """All the components of one or more mixtures, in order."""
    if len(mixtures) == 1:
        return mixtures[0]
    return Mixture(*(np.concatenate(arrays) for arrays in zip(*mixtures, strict=True)))


def outer(vectors: Array) -> Array:
    """v vᵀ for each row: (n, d) to (n, d, d)."""
    return vectors[:, :, None] * vectors[:, None, :]


def apply(matrices: Array, vectors: Array) -> Array:
    """A v for each row: (n, a, b) and (n, b) to (n, a)."""
    return (matrices @ vectors[:, :, None])[:, :, 0]


def sandwich(matrices: Array, covars: Array) -> Array:
    """A P Aᵀ for each row; either may be a single matrix."""
    return matrices @ covars @ np.ascontiguousarray(matrices.swapaxes(-1, -2))


def symmetrised(covars: Array) -> Array:
    """(P + Pᵀ) / 2."""
    return 0.5 * (covars + covars.swapaxes(-1, -2))


def cholesky(covars: Array) -> Array:
    """Lower triangular L with L Lᵀ = P, (n, p, p).

    Each pivot is floored relative to its own variance, so a singular P gives an invertible L,
    whatever the units.
    """
    roots = np.zeros(covars.shape)
    floors = _PIVOT_FLOOR * np.abs(covars.diagonal(0, 1, 2)) + _VARIANCE_FLOOR
    size = covars.shape[1]
    for j in range(size):
        column = covars[:, j:, j]
        if j:
            column = column - (roots[:, j:, :j] * roots[:, j : j + 1, :j]).sum(2)
        pivot = np.sqrt(np.maximum(column[:, 0], floors[:, j]))
        roots[:, j, j] = pivot
        if j + 1 < size:
            roots[:, j + 1 :, j] = column[:, 1:] / pivot[:, None]
    return roots


def determinant(matrices: Array) -> Array:
    """|A| for each of (n, p, p)."""
    if matrices.shape[1] == 2:
        return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    return np.linalg.det(matrices)


_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def inverse(matrices: Array) -> Array:
    """A⁻¹ for each of (n, p, p)."""
    if matrices.shape[1] == 2:
        adjugate = matrices[:, ::-1, ::-1].swapaxes(1, 2) * _COFACTOR_SIGNS
        return adjugate / determinant(matrices)[:, None, None]
    return np.linalg.inv(matrices)


def top_eigenvector(matrices: Array) -> Array:
    """The unit eigenvector with the largest eigenvalue, for each symmetric (n, p, p)."""
    if matrices.shape[1] == 2:
        angle = np.arctan2(2 * matrices[:, 0, 1], matrices[:, 0, 0] - matrices[:, 1, 1])
        return np.exp(0.5j * angle).view(float).reshape(-1, 2)
    return np.linalg.eigh(matrices)[1][:, :, -1]


def from_eigenpairs(values: Array, vectors: Array) -> Array:
    """V Λ Vᵀ for each row: (n, p) and (n, p, p) to (n, p, p)."""
    return (vectors * values[:, None]) @ vectors.swapaxes(1, 2)


def sum_by(groups: Array, values: Array, count: int) -> Array:
    """Sums of the rows of ``values`` (n, ...) that share a group in 0..count-1."""
    if count == 1:
        return values.sum(0, keepdims=True)
    width = int(np.prod(values.shape[1:]))
    cells = (groups * width)[:, None] + np.arange(width)
    sums = np.bincount(cells.ravel(), values.ravel(), count * width)
    return sums.astype(float, copy=False).reshape(count, *values.shape[1:])


def merge_groups(mixture: Mixture, groups: Array, count: int) -> Mixture:
    """One Gaussian for each group, with its weight, mean and covariance.

    w = Σ wᵢ,  m = Σ wᵢ mᵢ / w,  P = Σ wᵢ (Pᵢ + (mᵢ − m)(mᵢ − m)ᵀ) / w.
    """
    weights = np.bincount(groups, mixture.weights, count)
    shares = (mixture.weights / np.maximum(weights, 1e-300)[groups])[:, None]
    means = sum_by(groups, shares * mixture.means, count)
    spread = mixture.covars + outer(mixture.means - means[groups])
    return Mixture(weights, means, sum_by(groups, shares[:, :, None] * spread, count))


def moments(mixture: Mixture) -> tuple[Array, Array]:
    """The mean (d,) and covariance (d, d) of the normalised mixture."""
    if len(mixture.weights) == 1:
        return mixture.means[0], mixture.covars[0]
    shares = mixture.weights / mixture.weights.sum()
    # Offsets from a member keep map coordinates out of the sum.
    mean = mixture.means[0] + shares @ (mixture.means - mixture.means[0])
    offsets = mixture.means - mean
    within = (shares @ mixture.covars.reshape(len(shares), -1)).reshape(len(mean), -1)
    return mean, symmetrised(within + (shares * offsets.T) @ offsets)


def density(mixture: Mixture, points: Array) -> Array:
    """Σ wᵢ N(x; mᵢ, Pᵢ) at each of the points (m, d)."""
    roots = cholesky(mixture.covars)
    whiten = inverse(roots)
    peaks = mixture.weights / (determinant(roots) * (2 * np.pi) ** (points.shape[1] / 2))
    values = np.zeros(len(points))
    for part in chunks(len(peaks), len(points)):
        z = whiten[part] @ (points.T - mixture.means[part, :, None])
        values += peaks[part] @ np.exp(-0.5 * (z * z).sum(1))
    return values


def chunks(rows: int, width: int, cells: int = 1 << 16) -> list[slice]:
    """Slices of ``rows`` that keep a (rows, width) work array near ``cells`` elements."""
    step = max(1, cells // max(width, 1))
    return [slice(start, start + step) for start in range(0, rows, step)]
