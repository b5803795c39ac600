"""Functions that are constant on polygons, integrated in closed form."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..gaussian import Array, chunks, determinant
from .edges import Edges
from .field import ROUNDING, Field, Integrals, reach

# Below this many (component, edge) pairs, ruling some out costs more than it saves.
_FEW_PAIRS = 2048


def boundary_edges(geometry: Any) -> Array:
    """The ends (2, e) of a polygonal geometry's edges, as complex numbers, inside on the left."""
    ends = [np.empty((2, 0), dtype=complex)]
    for polygon in getattr(geometry, "geoms", [geometry]):
        if polygon.geom_type != "Polygon" or polygon.is_empty:
            continue
        for number, ring in enumerate([polygon.exterior, *polygon.interiors]):
            points = shapely.get_coordinates(ring).view(complex)[:, 0]
            if shapely.is_ccw(ring) != (number == 0):
                points = points[::-1]
            ends.append(np.array([points[:-1], points[1:]]))
    joined = np.concatenate(ends, axis=1)
    return joined[:, joined[0] != joined[1]]


class PlanarField(Field):
    """g = ``levels[k]`` on ``cells[k]`` (disjoint Shapely geometries), and ``outside`` beyond."""

    def __init__(
        self,
        mapping: tuple[int, ...],
        cells: Sequence[Any],
        levels: Sequence[float],
        outside: float,
    ) -> None:
        self.mapping, self.cells, self.levels, self.outside = mapping, cells, levels, outside
        self.low, self.high = min([outside, *levels]), max([outside, *levels])
        edges = [boundary_edges(cell) for cell in cells]
        counts = [part.shape[1] for part in edges]
        self.ends = np.concatenate([np.empty((2, 0), dtype=complex), *edges], axis=1)
        self.jumps = np.repeat(np.array(levels, dtype=float) - outside, counts)
        for cell in cells:
            shapely.prepare(cell)

    def values(self, points: Array) -> Array:
        result = np.full(len(points), self.outside, dtype=float)
        for cell, level in zip(self.cells, self.levels, strict=True):
            result[shapely.intersects_xy(cell, points[:, 0], points[:, 1])] = level
        return result

    @cached_property
    def _boxes(self) -> Array:
        """Each edge's box as (x min, y min, −x max, −y max), (4, e)."""
        x, y = self.ends.real, self.ends.imag
        return np.array([x.min(0), y.min(0), -x.max(0), -y.max(0)])

    @cached_property
    def bounds(self) -> Array:
        """The corners (2, 2) of the box beyond which g is ``outside``."""
        return self._boxes.min(1, initial=np.inf).reshape(2, 2) * [[1], [-1]]

    @cached_property
    def _lines(self) -> tuple[Array, Array]:
        """Each edge's length, and the turn that lays it along +x."""
        along = self.ends[1] - self.ends[0]
        return np.abs(along), along.conj() / np.abs(along)

    def is_clear(self, centre: Array, radius: float) -> bool:
        lengths, turns = self._lines
        seen = (complex(*centre) - self.ends[0]) * turns
        gaps = np.abs(seen - np.minimum(np.maximum(seen.real, 0), lengths))
        return bool(gaps.min(initial=np.inf) > radius)

    def masses(self, means: Array, roots: Array, floor: float = ROUNDING) -> Array:
        return self._integrate(means, roots, floor, False)[:, 0]

    def integrals(self, means: Array, roots: Array, floor: float = ROUNDING) -> Integrals:
        sums = self._integrate(means, roots, floor, True)
        return Integrals(
            sums[:, 0], sums[:, 1:3], sums[:, 3:7].reshape(-1, 2, 2), sums[:, 7:].reshape(-1, 2, 2)
        )

    def _integrate(self, means: Array, roots: Array, floor: float, with_moments: bool) -> Array:
        """The fields of :class:`Integrals` side by side, (n, 11), or the mass alone, (n, 1)."""
        sums = np.zeros((len(means), 11 if with_moments else 1))
        sums[:, 0] = self.values(means)
        count, sigmas = len(self.jumps), reach(floor)
        # Whitening as z = α Re(x − m) + β Im(x − m).
        scale = 1 / determinant(roots)
        alpha = (roots[:, 1, 1] - 1j * roots[:, 1, 0]) * scale
        beta = (1j * roots[:, 0, 0] - roots[:, 0, 1]) * scale
        centres = means[:, 0] + 1j * means[:, 1]

        def seen(rows: Any, ends: Array) -> Edges:
            return Edges.whitened(ends - centres[rows], ends[1] - ends[0], alpha[rows], beta[rows])

        for part in chunks(len(means), count, 1 << 17):
            block = sums[part]
            if len(block) * count <= _FEW_PAIRS:
                edges = seen((part, None), self.ends[:, None, :])
                distance = edges.squared_distance().ravel()
                near = (distance < sigmas * sigmas).nonzero()[0]
                rows, columns = np.divmod(near, count)
            else:
                rows, columns = self._nearby(means[part], roots[part], sigmas)
                edges = seen(rows + part.start, self.ends[:, columns])
                distance = edges.squared_distance()
                near = (distance < sigmas * sigmas).nonzero()[0]
                rows, columns = rows[near], columns[near]
            if not len(near):
                continue
            if distance.min() < 1e-10:
                # On the boundary, containment and sign(h) need not agree, but the angles do.
                for row in np.unique(rows[distance[near] < 1e-10]):
                    block[row, 0] = self._wound(seen(row + part.start, self.ends))
            terms = _terms(edges.take(near), self.jumps[columns], floor, with_moments)
            starts = np.concatenate([[0], (rows[1:] != rows[:-1]).nonzero()[0] + 1])
            block[rows[starts]] += np.add.reduceat(terms, starts)
        return sums

    def _nearby(self, means: Array, roots: Array, sigmas: float) -> tuple[Array, Array]:
        """The (component, edge) pairs whose boxes meet, in order of component."""
        extent = sigmas * np.sqrt((roots * roots).sum(2))
        limits = np.concatenate([means + extent, extent - means], axis=1)
        columns = (self._boxes <= limits.max(0)[:, None]).all(0).nonzero()[0]
        meet = np.ones((len(means), len(columns)), dtype=bool)
        for side, limit in zip(self._boxes[:, columns], limits.T, strict=True):
            meet &= side <= limit[:, None]
        rows, chosen = meet.nonzero()
        return rows, columns[chosen]

    def _wound(self, edges: Edges) -> float:
        """g averaged around the origin."""
        return self.outside + float(self.jumps @ edges.turn())


# Takes (mass, f n, (f h + iq) n², f h, |f| n², |f|) to the layout of the integrals. A symmetric
# matrix with trace τ and complex part κ is [[τ + Re κ, Im κ], [Im κ, τ − Re κ]] / 2.
_LAYOUT = np.zeros((9, 11))
_LAYOUT[:3, :3] = -np.eye(3)
_LAYOUT[6:, 7:] = 0.5 * np.array([[1, 0, 0, -1], [0, 1, 1, 0], [1, 0, 0, 1]])
_LAYOUT[3:6, 3:7] = -_LAYOUT[6:, 7:]


def _terms(edges: Edges, jumps: Array, floor: float, with_moments: bool) -> Array:
    """Each edge's contribution to its component's integrals, (pairs, 11) or (pairs, 1)."""
    shadow = jumps * (edges.tail_shadow() if floor < ROUNDING else edges.shadow())
    if not with_moments:
        return -shadow[:, None]
    f, q = edges.flux()
    f *= jumps
    normal = -1j * edges.tangent
    squared, moment, size = normal * normal, f * edges.h, np.abs(f)
    first, second, lie = f * normal, (moment + 1j * (jumps * q)) * squared, size * squared
    return (
        np.array(
            [
                shadow,
                first.real,
                first.imag,
                second.real,
                second.imag,
                moment,
                lie.real,
                lie.imag,
                size,
            ]
        ).T
        @ _LAYOUT
    )
