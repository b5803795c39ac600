"""What obstacles hide from a point."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from ..numerics.gaussian import Array
from ..numerics.integrals.region import polygonal_part
from ..numerics.sight import unblocked
from .geometry import ring


def outlines(obstacles: Iterable[Any] | None) -> tuple[Array, ...]:
    """Each obstacle's vertices (n, 2) as they are now, from Stone Soup obstacles or arrays."""
    rings = [
        ring(
            np.asarray(each.vertices)[:2]
            if hasattr(each, "vertices") and hasattr(each, "position")
            else each,
            "an obstacle's vertices",
        )
        for each in (() if obstacles is None else obstacles)
    ]
    # A set of obstacles has no order, and the last digit of an overlay depends on one.
    return tuple(sorted(rings, key=lambda points: points[0].tolist()))


def shadow(position: Array, obstacles: Iterable[Array], reach: float) -> shapely.Geometry:
    """All that is behind an obstacle's edge as seen from ``position``, out to ``reach``."""
    pieces = []
    for outline in obstacles:
        near = outline - position
        ranges = np.linalg.norm(near, axis=1, keepdims=True)
        if shapely.dwithin(shapely.LinearRing(outline), shapely.Point(position), 0):
            return shapely.Point(position).buffer(2 * reach)
        # An edge spans less than π, so two chords at this distance clear the reach.
        distance, rays = 2 * max(reach, ranges.max()), near / ranges
        ends, next_rays = np.roll(outline, -1, axis=0), np.roll(rays, -1, axis=0)
        facing = np.abs(rays[:, 0] * next_rays[:, 1] - rays[:, 1] * next_rays[:, 0]) > 1e-14
        middle = (rays + next_rays)[facing]
        middle /= np.linalg.norm(middle, axis=1, keepdims=True)
        far = [position + distance * each for each in (next_rays[facing], middle, rays[facing])]
        pieces.extend(shapely.polygons(np.stack([outline[facing], ends[facing], *far], axis=1)))
    return polygonal_part(shapely.union_all(shapely.make_valid(pieces)))


class Obstacles:
    """An area that nothing sees through, into or out of."""

    def __init__(self, area: shapely.Geometry) -> None:
        self.area, rings = area, shapely.get_rings(shapely.get_parts(area))
        points, owners = shapely.get_coordinates(rings, return_index=True)
        self._walls = np.hstack([points[:-1], points[1:]])[owners[:-1] == owners[1:]]
        ends = self._walls.reshape(-1, 2, 2)
        self._lower, self._upper, self._rings = ends.min(1), ends.max(1), rings
        shapely.prepare(area)

    def holds(self, points: Array) -> Array:
        """Whether each of the points (n, 2) is inside."""
        return shapely.contains_xy(self.area, *points.T)

    def clear(self, position: Array, points: Array) -> Array:
        """Whether each of the points (n, 2) can be seen from a position."""
        if not len(points) or shapely.intersects_xy(self.area, *position):
            return np.zeros(len(points), dtype=bool)
        offsets = np.ascontiguousarray(points - position)
        reach = np.abs(offsets).max()
        near = ((self._lower <= position + reach) & (self._upper >= position - reach)).all(1)
        return unblocked(self._walls[near] - np.tile(position, 2), offsets)

    def shadow(self, position: Array, reach: float) -> shapely.Geometry:
        """The points within ``reach`` that are not :meth:`clear`."""
        if shapely.intersects_xy(self.area, *position):
            return shapely.Point(position).buffer(2 * reach)
        near = self._rings[shapely.dwithin(self._rings, shapely.Point(position), reach)]
        return shadow(position, (shapely.get_coordinates(each)[:-1] for each in near), reach)
