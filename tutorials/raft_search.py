"""
Two sorties for a life raft
===========================

Starts from a drift model's members, plans a sortie, takes in its miss and a doubtful sighting,
plans the next, and writes a mission that QGroundControl opens. It needs the ``geo`` extra.

.. image:: /images/raft_search.png

::

    python tutorials/raft_search.py [DRIFT.nc --base LONGITUDE LATITUDE] [--scans N]

The file is OpenDrift's output, and must cover three hours. Without one, the script makes its own,
of rafts in an eddy. It saves ``raft_search.plan`` and ``raft_search.png``.
"""

# sphinx_gallery_thumbnail_path = "images/raft_search.png"
import argparse
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import shapely
from stonesoup.types.hypothesis import SingleHypothesis

import stonesoup_fov as sf

POSITION = (0, 2)
# A drone at 20 m/s takes a picture of a 250 m square every 12 s. It must not cross a wind farm.
VIEW, SPEED, INTERVAL = sf.BoxFoV([-125, -125], [125, 125], POSITION, 0.7), 20, 12
WIND_FARM = shapely.box(300, 500, 1100, 1100)


# %%
# A file of members
# -----------------
# This stands in for a drift model. Each raft has its own leeway, and some strand on a coast.
def write_drift(path: Path, frame: sf.LocalFrame, members: int = 5000) -> Path:
    import netCDF4

    rng, minutes = np.random.default_rng(0), 180
    leeway = rng.normal(0.1, 0.05, members) + 1j * rng.normal(0, 0.05, members)
    offsets = [1200 + rng.normal(0, 450, members) + 1j * rng.normal(0, 450, members)]
    for _ in range(minutes):
        now = offsets[-1]
        current = 6e-4j * now * np.exp(-(np.abs(now) ** 2) / (2 * 1500**2))
        offsets.append(now + 60 * (current + leeway) * (now.real < 2400))
    places = np.array(offsets[::5]).T + (500 + 2000j)
    degrees = frame.to_geodetic(np.column_stack([places.real.ravel(), places.imag.ravel()]))
    with netCDF4.Dataset(path, "w") as data:
        shape = data.createDimension("trajectory", members), data.createDimension("time", None)
        time = data.createVariable("time", "f8", ("time",))
        time.units, time[:] = "minutes since 2026-06-01 06:00", np.arange(0, minutes + 1, 5)
        for name, values in zip(("lon", "lat"), degrees.T, strict=True):
            data.createVariable(name, "f4", shape)[:] = values.reshape(places.shape)
    return path


# %%
# A sortie
# --------
# An ensemble holds its own motion, so the predictor is None. The drone leaves its base, which is
# the frame's origin, and is back there by the last scan.
def sortie(rafts: sf.Ensemble, start: datetime, scans: int) -> sf.SearchPlan:
    times = [start + timedelta(seconds=INTERVAL * k) for k in range(1, scans + 1)]
    base = (0, 0)
    plan = sf.plan_search(
        rafts, None, VIEW, [base], SPEED, times, start_time=start, ends=base, keep_out=WIND_FARM
    )
    print(
        f"{start:%H:%M}: POC {plan.poc:.2f}, POD {plan.pod:.2f}, POS {plan.pos:.2f}; "
        f"cumulative POS {plan.cumulative_pos:.2f}"
    )
    return plan


# %%
# The miss, and a sighting
# ------------------------
# ``after_search`` weights each member by the chance that the sortie missed it. Then a passing ship
# reports something on the edge of the likely area. Such reports are wrong seven times in ten.
def take_in(rafts: sf.Ensemble, plan: sf.SearchPlan) -> tuple[sf.Ensemble, sf.FieldOfView]:
    rafts = sf.after_search(rafts, None, plan)
    time = plan.times[-1] + timedelta(minutes=20)
    edge = shapely.get_coordinates(sf.credible_region(rafts.at(time), 0.8, POSITION))
    region = sf.SectorFoV(edge[edge[:, 0].argmin()], 400, POSITION)
    report = sf.PresenceReport(timestamp=time, fov=region, prob_false=0.7)
    return sf.FoVSplittingUpdater().update(SingleHypothesis(rafts, report)), region


# %%
# The picture
# -----------
def draw(panels: dict[str, tuple[sf.Ensemble, sf.SearchPlan]], sighting: sf.FieldOfView) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    pair = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (title, (rafts, plan)) in zip(pair, panels.items(), strict=True):
        middle = rafts.at(plan.times[len(plan.times) // 2])
        sf.plot_density(axes, middle, POSITION, label="The raft, half way through")
        sf.plot_route(axes, plan)
        axes.fill(*WIND_FARM.exterior.xy, color="0.6")
        axes.text(*WIND_FARM.bounds[2:], " Wind farm", va="top")
        axes.set(title=f"{title}: POS {plan.pos:.2f}", xlabel="East (m)", aspect="equal")
    sf.plot_fov(pair[1], sighting, "The sighting, earlier", opacity=0)
    pair[0].set_ylabel("North (m)")
    figure.savefig("raft_search.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description="Plan two sorties for a drifting raft.")
    parser.add_argument("drift", type=Path, nargs="?", help="OpenDrift's NetCDF output")
    parser.add_argument("--base", type=float, nargs=2, default=(4.5, 60), help="in degrees")
    parser.add_argument("--scans", type=int, default=90, help="in each sortie")
    options = parser.parse_args()
    try:
        frame = sf.LocalFrame(*options.base)
        path = options.drift or write_drift(Path("raft_search.nc"), frame)
        rafts = sf.read_opendrift(path, frame, POSITION)
        first = sortie(rafts, rafts.times[0] + timedelta(minutes=30), options.scans)
        later, sighting = take_in(rafts, first)
        second = sortie(later, first.times[-1] + timedelta(hours=1), options.scans)
        (mission,) = sf.write_mission(second, "raft_search.plan", frame, altitude=120)
        draw({"First sortie": (rafts, first), "Second sortie": (later, second)}, sighting)
        print(f"saved {mission} and raft_search.png")
    except (ImportError, OSError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
