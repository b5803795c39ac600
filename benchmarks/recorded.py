"""The real recordings, as scans with their ground truth."""

import json
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.io
import shapely
from scenes import DATA, ROOT, START, XY, at
from scoring import Places
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState

import stonesoup_fov as sf

sys.path.append(str(ROOT / "tutorials"))
from pets_recording import camera_noise, noise_model  # noqa: E402


class Recording(NamedTuple):
    """Scans, the truth at each, and what the trackers are told."""

    scans: list[sf.Scan]
    truths: list[Places]
    region: sf.FieldOfView | None  #: where objects appear; None if that follows the view
    noise: float  #: the process noise
    speed: float  #: the standard deviation of each element of velocity
    at_start: float
    births: float  #: a second
    cutoff: float
    shadows: sf.ObjectShadows | None  #: None if it is not known where the sensor was
    #: Where some objects have no truth, only estimates this near to one that has are scored.
    scored_within: float = np.inf
    #: Where the truth covers only an area, only estimates in it are scored.
    scored_in: sf.FieldOfView | None = None
    in_view: bool = False  #: whether that area is each scan's view

    def prior(self) -> GaussianState:
        return GaussianState(np.zeros(4), np.diag([1, self.speed**2] * 2), START)

    def scored(self, reports: list[Places]) -> list[Places]:
        """The reports that count."""
        if self.scored_in is not None or self.in_view:
            areas = (self.scored_in or scan.fov for scan in self.scans)
            reports = [
                {k: x for k, x in now.items() if area.holds(x[None])[0]}
                for now, area in zip(reports, areas, strict=False)
            ]
        if self.scored_within == np.inf:
            return reports
        return [
            {
                name: place
                for name, place in found.items()
                if any(np.hypot(*(place - each)) < self.scored_within for each in true.values())
            }
            for found, true in zip(reports, self.truths, strict=True)
        ]


def _by_frame(path: Path, interval: float, frames: int) -> list[np.ndarray]:
    """The rows of a table whose first column is the time, for each frame, without that column."""
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    return [rows[np.rint(rows[:, 0] / interval) == frame, 1:] for frame in range(frames)]


def _truths(folder: str, interval: float, frames: int) -> list[Places]:
    labels = _by_frame(DATA / folder / "truth.csv", interval, frames)
    return [{row[0]: row[1:] for row in rows} for rows in labels]


@cache
def pets() -> Recording:
    """Pedestrians under a fixed camera."""
    setup = json.loads((DATA / "pets" / "view.json").read_text())
    camera, view = np.array(setup["camera"][:2]), sf.PolygonalFoV(setup["view"], XY, 0.9)
    scans, truths = [], _truths("pets", 1 / 7, 795)
    for frame, rows in enumerate(_by_frame(DATA / "pets" / "detections.csv", 1 / 7, 795)):
        time = at(frame / 7)
        found = [Detection(place, time, camera_noise(place, camera)) for place in rows[:, :2]]
        scans.append(sf.Scan(found, view, time))
    return Recording(scans, truths, view, 0.3, 1, 3, 0.2, 1, sf.ObjectShadows(0.5, XY, camera))


@cache
def pets_panned() -> Recording:
    """The same through a lens that sees a quarter of the width, and steps every two frames."""
    whole = pets()
    corners = np.array(json.loads((DATA / "pets" / "view.json").read_text())["view"])
    far, near = np.linspace(corners[0], corners[1], 5), np.linspace(corners[3], corners[2], 5)
    views = [sf.PolygonalFoV([*far[k : k + 2], near[k + 1], near[k]], XY, 0.9) for k in range(4)]
    scans = []
    for frame, scan in enumerate(whole.scans):
        view = views[frame // 2 % 4]
        found = [z for z in scan if shapely.intersects_xy(view.geometry, *z.state_vector.ravel())]
        scans.append(sf.Scan(found, view, scan.timestamp))
    return whole._replace(scans=scans)


@cache
def joyride() -> Recording:
    """A fast boat, among other vessels, on the radar of a ship that follows it."""
    data = scipy.io.loadmat(DATA / "joyride" / "joyride.mat")
    seconds, ships = data["time"].ravel() - data["time"].min(), data["telemetron"][:, XY]
    scans = []
    for second, ship, places in zip(seconds, ships, data["measurements"].ravel(), strict=True):
        time, found = at(second), []
        for place in (row for row in places.reshape(-1, 2) if np.isfinite(row).all()):
            across = np.hypot(6.6, np.radians(np.linalg.norm(place - ship)))
            found.append(Detection(place, time, noise_model(place - ship, 10.4, across)))
        scans.append(sf.Scan(found, sf.SectorFoV(ship, 2200, XY, 0.9), time))
    truths = [{"boat": place} for place in data["target"][:, XY]]
    return Recording(scans, truths, None, 2.25, 10, 2, 0.01, 50, sf.ObjectShadows(15, XY), 300)


@cache
def wildtrack() -> Recording:
    """A crowded square, in which many people stand, under a fixed camera."""
    corners = json.loads((DATA / "wildtrack" / "view.json").read_text())["view"]
    view, model = sf.PolygonalFoV(corners, XY, 0.9), LinearGaussian(4, XY, 0.15**2 * np.eye(2))
    scans = [
        sf.Scan([Detection(place, at(k / 2), model) for place in rows[:, :2]], view, at(k / 2))
        for k, rows in enumerate(_by_frame(DATA / "wildtrack" / "detections.csv", 0.5, 400))
    ]
    return Recording(scans, _truths("wildtrack", 0.5, 400), view, 0.1, 1, 10, 1, 1, None)


@cache
def solent() -> Recording:
    """Real ships, many of them moored, under two simulated sensors with a gap between them."""
    area = sf.BoxFoV([-4000, -5000], [4000, 600], XY)
    model = LinearGaussian(4, XY, 225 * np.eye(2))
    views = [
        sf.BoxFoV([-4000, y], [4000, top], XY, 0.9) for y, top in ((-5000, -1400), (-900, 600))
    ]
    scans = []
    for k, rows in enumerate(_by_frame(DATA / "solent" / "detections.csv", 20, 110)):
        time, parts = at(20 * k), []
        for sensor, view in enumerate(views):
            found = [Detection(place, time, model) for place in rows[rows[:, 0] == sensor, 1:]]
            parts.append(sf.Scan(found, view, time))
        scans.append(sf.Scan.combine(parts))
    truths = _truths("solent", 20, 110)
    return Recording(scans, truths, area, 0.03, 5, 20, 0.01, 150, None, scored_in=area)


RECORDINGS = {
    "PETS": pets,
    "PETS, panned": pets_panned,
    "Joyride": joyride,
    "WILDTRACK": wildtrack,
    "Solent": solent,
}
