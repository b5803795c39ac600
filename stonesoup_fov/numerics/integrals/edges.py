"""A standard Gaussian's integrals along straight edges in the plane.

Points are complex numbers. An edge from a to b has unit tangent t and normal n = −it, which
points out of a region on its left. It lies at h = a·n and runs from s₀ = a·t to s₁ = b·t. With
Owen's T, a region's mass is its winding number about the origin less the sum of

    shadow = sign(h) [T(|h|, s₁/|h|) − T(|h|, s₀/|h|)],

and with f = φ(h)(Φ(s₁) − Φ(s₀)) and q = φ(h)(φ(s₀) − φ(s₁)),

    ∫ z φ = −Σ f n,      ∫ (z zᵀ − I) φ = −Σ (f h n + q t) nᵀ.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, owens_t

from ..gaussian import Array

_PEAK = 1 / np.sqrt(2 * np.pi)
# Added to |h| alike in every term, so that an edge through the origin contributes nothing.
_TINY = 1e-200


class Edges(NamedTuple):
    """Edges as seen from the origin; any shape, with ``s`` stacking s₀ and s₁ in front."""

    tangent: Array
    h: Array
    s: Array

    @classmethod
    def whitened(cls, offsets: Array, along: Array, alpha: Array, beta: Array) -> "Edges":
        """From each edge's ends less the mean (2, ...) and its vector, under z = α x + β y."""
        direction = alpha * along.real + beta * along.imag
        length = np.abs(direction)
        tangent = direction / length
        back = tangent.conj()
        s = (alpha * back).real * offsets.real + (beta * back).real * offsets.imag
        # h is taken before whitening, which can shear away its digits, and from the nearer end.
        area = (np.where(s[0] + s[1] > 0, offsets[0], offsets[1]).conj() * along).imag
        return cls(tangent, (alpha.conj() * beta).imag * area / length, s)

    def squared_distance(self) -> Array:
        """From the origin to each edge."""
        gap = np.maximum(np.maximum(self.s[0], -self.s[1]), 0)
        return self.h * self.h + gap * gap

    def take(self, index: Array) -> "Edges":
        """The edges at these flat positions."""
        return Edges(
            self.tangent.take(index), self.h.take(index), self.s.reshape(2, -1).take(index, 1)
        )

    def turn(self) -> Array:
        """The share of a full turn that each edge subtends; these sum to the winding number."""
        angles = np.arctan2(self.s, np.abs(self.h) + _TINY)
        return np.sign(self.h) * (angles[1] - angles[0]) / (2 * np.pi)

    def shadow(self) -> Array:
        """The signed mass behind each edge, to an absolute 1e-16."""
        h = np.abs(self.h) + _TINY
        owen = owens_t(h, self.s / h)
        return np.sign(self.h) * (owen[1] - owen[0])

    def tail_shadow(self) -> Array:
        """The same, keeping its relative accuracy for distant edges.

        For s > h, T(h, s/h) = Q(h)/2 + Q(s)(1/2 − Q(h)) − T(s, h/s). The first term is the large
        one, and cancels exactly between two ends on the same side.
        """
        h, s = np.abs(self.h) + _TINY, np.abs(self.s)
        beyond, side = s > h, np.sign(self.s)
        larger = np.maximum(h, s)
        owen = owens_t(larger, np.minimum(h, s) / larger)
        small = side * np.where(beyond, ndtr(-s) * (0.5 - ndtr(-h)) - owen, owen)
        halves = side * beyond
        return np.sign(self.h) * (small[1] - small[0] + (halves[1] - halves[0]) * ndtr(-h) / 2)

    def flux(self) -> tuple[Array, Array]:
        """f and q."""
        height = _PEAK * np.exp(-0.5 * self.h * self.h)
        # Reflected into the lower tail, where Φ keeps its digits.
        below = ndtr(np.copysign(1.0, -self.s[0]) * self.s)
        ends = np.exp(-0.5 * self.s * self.s)
        return height * np.abs(below[1] - below[0]), _PEAK * height * (ends[0] - ends[1])
