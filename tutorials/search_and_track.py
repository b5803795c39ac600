"""
Search while tracking
=====================

A steerable camera must find an unknown number of objects among buildings, and keep hold of those
that it finds. The Poisson multi-Bernoulli (PMB) tracker holds both the tracks and the objects that
nobody has seen yet. The sensor manager looks wherever that will most improve what is reported. One
object stays behind a building throughout, which is just where the filter still expects one.

.. image:: /images/search_and_track.png

It saves ``search_and_track.png``, and the animation ``search_and_track.html``, in the current
folder.
"""

# sphinx_gallery_thumbnail_path = "images/search_and_track.png"
# %%
# The scene
# ---------
from datetime import datetime, timedelta

import numpy as np
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.platform.base import Obstacle
from stonesoup.platform.shape import Shape
from stonesoup.plotter import AnimatedPlotterly, Plotter
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState
from stonesoup.types.state import GaussianState, State

import stonesoup_fov as sf

POSITION = (0, 2)
start = datetime(2026, 1, 1)
times = [start + timedelta(seconds=second) for second in range(1, 51)]
truths = [
    GroundTruthPath(
        [GroundTruthState([x + vx * k, vx, y + vy * k, vy], time) for k, time in enumerate(times)]
    )
    for x, vx, y, vy in (
        (55, -0.1, -30, 0.5),
        (-30, 0.5, 65, 0.1),
        (-65, 0.1, 15, -0.4),
        (5, 0.5, -60, -0.2),
        (72, -0.5, 42, 0.4),
    )
]
block = Shape(np.array([[-6.0, 6, 6, -6], [-6, -6, 6, 6]]))
buildings = {
    Obstacle(shape=block, states=State(place), position_mapping=(0, 1))
    for place in ([32.0, 24], [-22.0, -30])
}

camera = sf.PolygonalFoVSensor(
    [(0, 0), (95, -30), (100, 0), (95, 30)],
    POSITION,
    noise_covar=0.5 * np.eye(2),
    prob_detection=0.9,
    clutter_rate=0.1,
    obstacles=buildings,
    rpm=30,
    resolution=np.radians(15),
    position=[0, 0],
    seed=2,
)
camera.timestamp = start

# %%
# The tracker
# -----------
# About five objects are expected at the start, anywhere within range, and a few more later.
predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(0.002)] * 2))
disc = sf.SectorFoV((0, 0), 100, POSITION)
typical = GaussianState(np.zeros(4), np.diag([1, 0.35] * 2) ** 2, start)
tracker = sf.FoVPMBTracker(
    detector=None,
    predictor=predictor,
    birth=sf.uniform_intensity(disc, 0.03, typical),
    initial=sf.uniform_intensity(disc, 5, typical),
    max_undetected=200,  # for a smoother picture; the default tracks as well
)

# %%
# The loop
# --------
# The tracker's belief is its tracks, with the objects that it has yet to find.
CUTOFF = 10  # an estimate that is this far off is of no use
reward = sf.GOSPARewardFunction(predictor, CUTOFF, POSITION)
manager = sf.FoVCardinalitySensorManager({camera}, reward_function=reward)
scans, unfound, every_track = [], [], set()
for step, time in enumerate(times):
    (config,) = manager.choose_actions(tracker.belief, time)
    camera.add_actions(config[camera])
    camera.act(time)
    scans.append(camera.measure({truth[step] for truth in truths}))
    every_track |= tracker.update_tracker(time, scans[-1])[1]
    unfound.append(tracker.undetected)
tracks = sf.reported_tracks(every_track, CUTOFF, POSITION)
likely = sf.point_estimates(tracker.tracks, CUTOFF, POSITION)
print(
    f"{len(likely)} likely tracks for {len(truths)} objects, and "
    f"{unfound[-1].weight:.1f} more objects expected in the shadows and beyond"
)

# %%
# The pictures
# ------------
# The same calls draw on a still plotter and on an animated one.
still = Plotter(figsize=(8.5, 7), layout="constrained")
animated = AnimatedPlotterly(
    times, tail_length=1, sim_duration=15, height=750, plot_bgcolor="white"
)
for plotter, views in ((still, scans[-1]), (animated, scans)):
    sf.plot_density(
        plotter,
        unfound,
        POSITION,
        [(-120, 120)] * 2,
        label="Objects not yet found, per square metre",
    )
    sf.plot_fov(
        plotter,
        [sf.PolygonalFoV(each.vertices, POSITION) for each in buildings],
        "Buildings",
        "dimgrey",
        opacity=1,
    )
    sf.plot_fov(plotter, views)
    plotter.plot_ground_truths(
        truths, POSITION, **{"color": "k"} if plotter is still else {"line": {"color": "black"}}
    )
    plotter.plot_tracks(
        tracks,
        POSITION,
        **{"color": "tab:red", "marker": ""}
        if plotter is still
        else {"line": {"color": "crimson"}, "mode": "lines"},
    )
still.ax.set(
    xlabel="x (m)",
    ylabel="y (m)",
    adjustable="box",
    aspect="equal",
    title=f"After {len(times)} scans",
)
still.fig.savefig("search_and_track.png", dpi=90)
animated.fig.write_html("search_and_track.html", auto_play=False)
print("saved search_and_track.png and search_and_track.html")
