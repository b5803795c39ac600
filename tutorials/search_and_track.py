"""
Search while tracking
=====================

A steerable camera must find an unknown number of objects among buildings, and keep hold of those
that it finds. A GM-PHD filter holds both the tracks and the objects that nobody has seen yet, and
the sensor manager looks wherever the number in view is most uncertain. One object stays behind
a building throughout, which is just where the filter still expects one.

It saves ``search_and_track.png``, and the animation ``search_and_track.html``, in the current
folder.
"""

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
from stonesoup.types.state import State, WeightedGaussianState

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
predictor = sf.GaussianMixturePredictor(
    KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(0.002)] * 2))
)


def anywhere(expected: float) -> sf.MixtureState:
    places = [
        (x, y) for x in range(-75, 76, 30) for y in range(-75, 76, 30) if np.hypot(x, y) < 90
    ]
    return sf.MixtureState(
        [
            WeightedGaussianState(
                [x, 0, y, 0], np.diag([17, 0.35] * 2) ** 2, start, expected / len(places)
            )
            for x, y in places
        ]
    )


tracker = sf.FoVPointProcessTracker(
    detector=None,
    updater=sf.FoVPHDUpdater(prob_survival=0.995),
    hypothesiser=sf.FoVPHDHypothesiser(predictor),
    reducer=sf.FoVMixtureReducer(max_components=150, max_per_tag=8, mapping=POSITION),
    extraction_threshold=0.5,
    birth_component=anywhere(0.03),
)
tracker.gaussian_mixture = anywhere(5)

# %%
# The loop
# --------
# The manager scores the tracks and the untracked intensity together.
manager = sf.FoVCardinalitySensorManager({camera}, predictor=predictor, objective="variance")
scans, unfound, tracks = [], [], set()
for step, time in enumerate(times):
    (config,) = manager.choose_actions((tracker.tracks, tracker.untracked), time)
    camera.add_actions(config[camera])
    camera.act(time)
    scans.append(camera.measure({truth[step] for truth in truths}))
    tracker.update_tracker(time, scans[-1])
    tracks |= sf.likely_tracks(tracker.tracks, 0.9)
    unfound.append(tracker.untracked)
print(
    f"{len(sf.likely_tracks(tracker.tracks))} likely tracks for {len(truths)} objects, and "
    f"{unfound[-1].weight:.1f} more objects expected in the shadows and beyond"
)

# %%
# The pictures
# ------------
# The same calls draw on a still plotter and on an animated one.
still, animated = (
    Plotter(figsize=(8.5, 7), layout="constrained"),
    AnimatedPlotterly(times, tail_length=1, sim_duration=15, height=750, plot_bgcolor="white"),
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
    title=f"After {len(times)} looks",
)
still.fig.savefig("search_and_track.png", dpi=90)
animated.fig.write_html("search_and_track.html", auto_play=False)
print("saved search_and_track.png and search_and_track.html")
