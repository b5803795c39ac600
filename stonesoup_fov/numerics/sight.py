"""Lines of sight from one point, past walls."""

import math

import numpy as np

from .compiled import helper, kernel
from .gaussian import Array

# The directions into which the walls are sorted, so that each line meets only a few.
_SECTORS = 256


@helper
def _sector(x: float, y: float) -> int:
    """By a number that rises with the angle, and is quicker to find."""
    slope = y / (abs(x) + abs(y) + 1e-300)
    turn = 2 - slope if x < 0 else slope + 4 * (y < 0)
    return min(int(turn * (_SECTORS / 4)), _SECTORS - 1)


@kernel
def unblocked(walls: Array, points: Array) -> Array:
    """Whether the line from the origin to each point (n, 2) crosses no wall (x₀, y₀, x₁, y₁)."""
    members, counts = np.empty((_SECTORS, len(walls)), np.int32), np.zeros(_SECTORS, np.intp)
    for wall in range(len(walls)):
        x, y, u, v = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
        first, last = _sector(x, y), _sector(u, v)
        if x * v - y * u < 0:
            first, last = last, first
        for step in range((last - first) % _SECTORS + 1):
            sector = (first + step) % _SECTORS
            members[sector, counts[sector]] = wall
            counts[sector] += 1
    result = np.ones(len(points), np.bool_)
    for row in range(len(points)):
        a, b = points[row, 0], points[row, 1]
        sector = _sector(a, b)
        for k in range(counts[sector]):
            wall = members[sector, k]
            x, y, u, v = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
            # The wall's ends are on either side of the line, and the line's on either side of it.
            if (a * y - b * x) * (a * v - b * u) <= 0:
                side = math.copysign(1.0, x * v - y * u)
                if side * ((x - a) * (v - b) - (y - b) * (u - a)) < 0:
                    result[row] = False
                    break
    return result
