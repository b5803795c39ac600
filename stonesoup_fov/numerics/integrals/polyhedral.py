"""Functions that are constant inside and outside a polyhedron.

By the divergence theorem, a face with outward normal n at distance h, on which the plane Gaussian
has mass M₀ and first moment M₁, adds

    ∫ z φ = −φ(h) M₀ n,      ∫ (z zᵀ − I) φ = −φ(h) (h M₀ n + M₁) nᵀ.

The mass is the winding number less the mass behind each face. For an edge at distance e from the
face's foot, with R² = h² + e² + s² and Q the upper tail, that is

    sign(h) / 2π ∫ [Q(|h|) − |h| Q(R) / R] e / (e² + s²) ds,

which is elementary for |s| > 8, and smooth enough within for Gauss-Legendre to reach 1e-11.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import ConvexHull
from scipy.special import erf, ndtr

from ..gaussian import Array, chunks, inverse, sum_by, symmetrised
from .edges import Edges
from .field import ROUNDING, Field, Integrals, reach
from .planar import boundary_edges
from .sampled import sample

_SPAN = 8.0
_FINE, _COARSE = (np.polynomial.legendre.leggauss(order) for order in (48, 28))


class Surface(NamedTuple):
    """Each face's edges, anticlockwise about its outward normal."""

    ends: Array  #: (2, e, 3)
    normals: Array  #: (e, 3)


def hull_surface(hull: ConvexHull, centre: Array) -> Surface:
    """The surface of a convex hull that was built about ``centre``."""
    normals = hull.equations[:, :3]
    corners = hull.points[hull.simplices]
    sides = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    backwards = (sides * normals).sum(1) < 0
    # Edge k is opposite corner k, as is neighbour k.
    ends = np.array([corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]])
    ends[:, backwards] = ends[::-1, backwards]
    crease = (normals[hull.neighbors] != normals[:, None]).any(2)
    return Surface(ends[:, crease] + centre, normals[crease.nonzero()[0]])


def prism_surface(geometry: Any, bottom: float, top: float) -> Surface:
    """The surface of a polygonal geometry extruded between two heights."""
    a, b = boundary_edges(geometry)

    def at(points: Array, height: float) -> Array:
        return np.column_stack([points.real, points.imag, np.full(len(points), height)])

    wall, up = at(-1j * (b - a) / np.abs(b - a), 0.0), at(0 * a, 1.0)
    a0, b0, a1, b1 = at(a, bottom), at(b, bottom), at(a, top), at(b, top)
    ends = [np.concatenate([a1, b0, a0, b0, b1, a1]), np.concatenate([b1, a0, b0, b1, a1, a0])]
    return Surface(np.array(ends), np.concatenate([up, -up, wall, wall, wall, wall]))


def _solid_angle(h: Array, e: Array, s: Array) -> tuple[Array, Array]:
    """∫ e / (e² + s²) ds and ∫ (h / R) e / (e² + s²) ds between s[0] and s[1], for h, e ≥ 0."""
    flat = np.arctan2(s, e)
    raised = np.arctan2(h * s, e * np.sqrt(h * h + e * e + s * s))
    return flat[1] - flat[0], raised[1] - raised[0]


def _behind(h: Array, e: Array, s: Array, rule: tuple[Array, Array]) -> Array:
    """2π times the mass behind each edge's triangle, for h, e ≥ 0."""
    inner = np.clip(s, -_SPAN, _SPAN)
    middle, half = inner.mean(0)[:, None], (inner[1] - inner[0]) / 2
    flat, raised = _solid_angle(h, e, inner)
    squares = e[:, None] ** 2 + (middle + half[:, None] * rule[0]) ** 2 + 1e-300
    height = h[:, None]
    radii = np.sqrt(height**2 + squares)
    # Near the origin Q(R) / R has a pole but erf(R / √2) / R has none; far off, erf loses digits.
    close = h < 2
    integrand = np.where(
        close[:, None],
        (height / radii * erf(radii / 2**0.5) - erf(height / 2**0.5)) / 2,
        ndtr(-height) - height / radii * ndtr(-radii),
    )
    within = e * half * ((integrand / squares) @ rule[1]) + close * (flat - raised) / 2
    return within + ndtr(-h) * (_solid_angle(h, e, s)[0] - flat)


class PolyhedralField(Field):
    """g = ``inside`` within a closed surface and ``outside`` beyond it."""

    def __init__(
        self,
        mapping: tuple[int, ...],
        surface: Surface,
        contains: Callable[[Array], Array],
        inside: float,
        outside: float,
    ) -> None:
        self.mapping, self.surface, self.contains = mapping, surface, contains
        self.inside, self.outside = inside, outside
        self.low, self.high = sorted((inside, outside))
        self.intricate = len(surface.normals) > 100

    def values(self, points: Array) -> Array:
        return np.where(self.contains(points), self.inside, self.outside)

    def is_clear(self, centre: Array, radius: float) -> bool:
        offsets = self.surface.ends[0] - centre
        return bool(np.abs((offsets * self.surface.normals).sum(1)).min() > radius)

    def integrals(self, means: Array, roots: Array, floor: float = ROUNDING) -> Integrals:
        result = Integrals.constant(self.values(means), 3)
        extent = reach(floor) * np.sqrt((roots * roots).sum(2))
        corners = self.surface.ends[0]
        near = ((means + extent >= corners.min(0)) & (means - extent <= corners.max(0))).all(1)
        rows = near.nonzero()[0]
        if self.intricate and floor > ROUNDING:
            result.put(rows, sample(self, means[rows], roots[rows], floor))
            return result
        for part in chunks(len(rows), len(corners), 1 << 14):
            result.put(rows[part], self._near(means[rows[part]], roots[rows[part]], floor))
        return result

    def _near(self, means: Array, roots: Array, floor: float) -> Integrals:
        count, (ends, normals) = len(means), self.surface
        tilted = normals @ roots
        stretch = np.linalg.norm(tilted, axis=2)
        offsets = ends[:, None] - means[:, None]
        h = (offsets[0] * normals).sum(2) / stretch
        # A face whose plane is out of reach hides nothing.
        rows, columns = (np.abs(h) < reach(floor)).nonzero()
        whiten = inverse(roots).swapaxes(1, 2)
        z = offsets @ whiten
        tangent = (ends[1] - ends[0]) @ whiten
        tangent /= np.linalg.norm(tangent, axis=2, keepdims=True)
        normal = tilted / stretch[:, :, None]
        across = np.cross(tangent, normal)
        s = (z * tangent).sum(3)
        e = (np.where((s[0] + s[1] > 0)[:, :, None], z[0], z[1]) * across).sum(2)

        flat, raised = _solid_angle(np.abs(h), np.abs(e), s)
        signs = np.sign(h) * np.sign(e)
        winding = (signs * (flat - raised)).sum(1) / (4 * np.pi)
        winding = np.where(np.abs(winding - winding.round()) < 1e-9, winding.round(), winding)

        h, e, s = h[rows, columns], e[rows, columns], s[:, rows, columns]
        normal, across = normal[rows, columns], across[rows, columns]
        behind = _behind(np.abs(h), np.abs(e), s, _FINE if floor <= ROUNDING else _COARSE)
        edges = Edges(h, e, s)
        height = np.exp(-0.5 * h * h) / np.sqrt(2 * np.pi)
        face = height * (edges.turn() - edges.shadow())
        lever = (h * face)[:, None] * normal - (height * edges.flux()[0])[:, None] * across
        second = sum_by(rows, lever[:, :, None] * normal[:, None], count)

        jump = self.inside - self.outside
        hidden = np.bincount(rows, signs[rows, columns] * behind, count) / (2 * np.pi)
        return Integrals(
            self.inside * winding + self.outside * (1 - winding) - jump * hidden,
            -jump * sum_by(rows, face[:, None] * normal, count),
            -jump * symmetrised(second),
            abs(jump)
            * sum_by(rows, (face[:, None] * normal)[:, :, None] * normal[:, None], count),
        )
