"""Cameras in towns and masts in hills, with sight lines that share none of our code."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib import cbook
from scenes import DATA, XY
from scipy.interpolate import RegularGridInterpolator

import stonesoup_fov as sf

CHANCE = 0.9


class Site(NamedTuple):
    """A place to be watched. The object is anywhere in ``box`` that is not a building."""

    box: tuple[float, float, float, float]
    sites: np.ndarray
    reach: float
    angle: float
    headings: int
    count: int
    walls: shapely.Geometry | None = None
    hills: sf.Raster | None = None

    def prior(self) -> sf.Raster:
        grid = sf.Raster(np.ones((400, 400)), self.box)
        if self.walls is None:
            return grid
        points = grid.points(*np.mgrid[:400, :400])
        return sf.Raster(
            ~shapely.contains_xy(self.walls, points[..., 0], points[..., 1]), self.box
        )

    def samples(self, count: int, seed: int) -> np.ndarray:
        points = np.random.default_rng(seed).uniform(self.box[:2], self.box[2:], (3 * count, 2))
        return points[self.prior().at(points) > 0][:count]

    def placed(self, prior: Any = None, **options: Any) -> sf.Placement:
        view = sf.SectorFoV((0, 0), self.reach, XY, CHANCE, fov_angle=self.angle)
        given = {"sites": self.sites, "obstacles": self.walls, "terrain": self.hills}
        given |= {"headings": self.headings, "count": self.count, "progress": False}
        return sf.place_fov(
            prior or self.prior(), view, objective="detection_probability", **given | options
        )

    def sees(self, site: np.ndarray, headings: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Whether each heading at one site sees each point."""
        offsets = (points - site) @ [1, 1j]
        near = np.flatnonzero(np.abs(offsets) <= self.reach)
        if self.walls is not None:
            lines = shapely.linestrings(np.stack(np.broadcast_arrays(site, points[near]), 1))
            near = near[~shapely.intersects(self.walls, lines)]
        if self.hills is not None:
            near = near[over_hills(self.hills, site, points[near])]
        result = np.zeros((len(headings), len(points)), dtype=bool)
        result[:, near] = (
            np.abs(np.angle(offsets[near] / np.exp(1j * headings[:, None]))) <= self.angle / 2
        )
        return result

    def found(self, sites: np.ndarray, headings: np.ndarray, points: Any = None) -> float:
        points = self.samples(60_000, 99) if points is None else points
        looks = sum(
            self.sees(x, np.array([y]), points)[0] for x, y in zip(sites, headings, strict=True)
        )
        return float(1 - ((1 - CHANCE) ** looks).mean())


def ground_of(hills: sf.Raster) -> RegularGridInterpolator:
    (west, south, east, north), (rows, columns) = hills.bounds, hills.values.shape
    axes = [
        low + (high - low) * (np.arange(n) + 0.5) / n
        for low, high, n in ((west, east, columns), (south, north, rows))
    ]
    heights = hills.values[::-1].T
    return RegularGridInterpolator(axes, heights, bounds_error=False, fill_value=None)


def over_hills(
    hills: sf.Raster, site: np.ndarray, points: np.ndarray, bulge: float = 0.0
) -> np.ndarray:
    """From a mast of 10 m to objects of 2 m, by 200 points along each line."""
    shares = np.linspace(0, 1, 201)[:, None]
    heights = ground_of(hills)(site + shares[:, :, None] * (points - site))
    heights += bulge * shares * (1 - shares) * ((points - site) ** 2).sum(1)
    return (heights <= (1 - shares) * (heights[0] + 10) + shares * (heights[-1] + 2)).all(0)


def _town(walls: shapely.Geometry, count: int = 500) -> Site:
    shapely.prepare(walls)
    sites = sf.wall_sites(walls, walls.length / count)
    return Site(walls.bounds, sites, 100, np.pi / 2, 8, 6, walls)


def bubenec(count: int = 500) -> Site:
    lines = (DATA / "bubenec" / "buildings.wkt").read_text().splitlines()
    return _town(shapely.union_all(shapely.from_wkt(lines)), count)


def blocks(side: int = 5, count: int = 500) -> Site:
    """Blocks with courtyards, on a grid of streets."""
    x, y = 80.0 * np.mgrid[:side, :side].reshape(2, -1)
    outer, inner = shapely.box(x, y, x + 64, y + 60), shapely.box(x + 14, y + 14, x + 50, y + 46)
    return _town(shapely.union_all(shapely.difference(outer, inner)), count)


def village(count: int = 500) -> Site:
    """Houses at any angle."""
    rng = np.random.default_rng(0)
    centres, ways = rng.uniform(0, 450, (150, 1, 2)), rng.normal(0, 6, (150, 1, 2))
    return _town(
        shapely.union_all(
            shapely.buffer(
                shapely.linestrings(centres + [[1], [-1]] * ways), 5, cap_style="square"
            )
        ),
        count,
    )


def elevations() -> sf.Raster:
    """The Jacksboro fault, Tennessee, as matplotlib ships it: cells of about 74 by 93 m."""
    path = cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)
    heights = np.load(path)["elevation"]
    return sf.Raster(heights, (0, 0, 74.4 * heights.shape[1], 92.6 * heights.shape[0]))


def hills(corner: tuple[float, float], count: int = 150) -> Site:
    """Masts that see 3 km all round, in a square of 9 km."""
    sites = corner + np.random.default_rng(0).uniform(0, 9000, (count, 2))
    return Site((*corner, *np.add(corner, 9000)), sites, 3000, 2 * np.pi, 1, 5, hills=elevations())
