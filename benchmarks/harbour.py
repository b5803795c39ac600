"""The harbour tutorial's trackers on real recordings, beside a tuned stock tracker."""

import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from measuring import table
from scenes import DATA, ROOT, XY
from scipy.optimize import linear_sum_assignment
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.update import Update
from stonesoup.updater.kalman import KalmanUpdater

import stonesoup_fov as sf

sys.path.append(str(ROOT / "tutorials"))
import harbour_recording as tutorial  # noqa: E402

GATE_METRES, VESSEL_METRES = 25, 10
#: What a track needs to be reported: hits for the stock tracker, and otherwise existence.
NEEDS = {
    "stock": (2, 3, 4, 5, 8, 12),
    "gnn": (0.3, 0.5, 0.75, 0.9, 0.97),
    "pmb": (0.1, 0.3, 0.5, 0.75, 0.9, 0.97),
    "phd": (0.1, 0.2, 0.4, 0.6, 0.9),
}


def _tracker(kind: str, shaded: bool) -> Any:
    if kind != "stock":
        return tutorial.TRACKERS[kind][0](sf.ObjectShadows(VESSEL_METRES, XY) if shaded else None)
    updater = KalmanUpdater(tutorial.MODEL)
    nearest = DistanceHypothesiser(tutorial.predictor().predictor, updater, Mahalanobis(), 3.5)
    initiator = tutorial.nearest_neighbour_tracker().initiator
    deleter = UpdateTimeDeleter(timedelta(seconds=4))
    return MultiTargetTracker(initiator, deleter, None, GNNWith2DAssignment(nearest), updater)


def trial(recording: Path, kind: str, shaded: bool = False) -> np.ndarray:
    """For each need: the share of vessels held, other estimates a scan, and times real time."""
    records = tutorial.read_recording(recording)
    tracker = _tracker(kind, shaded)
    counts = []
    spent = 0.0
    truths = json.loads(
        recording.with_name(recording.name.replace("detections", "groundTruth")).read_text()
    )
    for record in records:
        start = time.perf_counter()
        tracks = list(tracker.update_tracker(record.time, tutorial.scan_of(record))[1])
        spent += time.perf_counter() - start
        places = np.reshape([np.ravel(track.mean)[list(XY)] for track in tracks], (-1, 2))
        if kind == "stock":
            scores = [0.5 + sum(isinstance(x, Update) for x in track.states) for track in tracks]
        else:
            scores = [sf.track_existence(track, 0.0) for track in tracks]
        vessels = np.array([each["position"][:2] for each in np.ravel(truths[record.number])])
        for need in NEEDS[kind]:
            found = places[np.greater(scores, need)]
            gaps = np.linalg.norm(vessels[:, None] - found, axis=2).clip(max=GATE_METRES)
            held = (gaps[linear_sum_assignment(gaps)] < GATE_METRES).sum()
            counts.append((held / len(vessels), len(found) - held))
    speed = (records[-1].time - records[0].time).total_seconds() / spent
    means = np.reshape(counts, (len(records), -1, 2)).mean(0)
    return np.column_stack([means, np.full(len(means), speed)])


def _held_at(curve: np.ndarray, others: float) -> str:
    order = np.argsort(curve[:, 1])
    held = np.interp(others, curve[order, 1], curve[order, 0], np.nan, np.nan)
    return "" if np.isnan(held) else f"{held:.3f}"


def run(quick: bool) -> str:
    recordings = sorted((DATA / "autoferry").glob("*_detections.json"))
    if quick or not recordings:
        return "Left out: it needs STONESOUP_FOV_DATA, and is not part of a quick run."
    jobs = [(kind, shaded) for kind in NEEDS for shaded in (False, True)[: 1 + (kind != "stock")]]
    with ProcessPoolExecutor() as pool:
        waiting = {job: [pool.submit(trial, each, *job) for each in recordings] for job in jobs}
        found = {job: np.array([each.result() for each in own]) for job, own in waiting.items()}
    curves, levels = {kind: found[kind, False].mean(0) for kind in NEEDS}, (1.1, 1.7, 2.7)
    rows = [
        (
            kind,
            *(_held_at(curve, level) for level in levels),
            "; ".join(
                f"{need:g}: {held:.2f}, {others:.1f}"
                for need, (held, others, _) in zip(NEEDS[kind], curve, strict=True)
            ),
            f"{found[kind, False][..., 2].min():.0f}",
        )
        for kind, curve in curves.items()
    ]
    shadows = [
        (
            kind,
            *(
                " to ".join(
                    "{:.3f}, {:.2f}".format(*found[kind, on][k, NEEDS[kind].index(need)])
                    for on in (False, True)
                )
                for k in range(len(recordings))
            ),
        )
        for kind, (_, need) in tutorial.TRACKERS.items()
    ]
    return "\n\n".join(
        [
            table(
                [
                    "Tracker",
                    *(f"Held at {level} others" for level in levels),
                    "Threshold: held, others",
                    "Times real time, at worst",
                ],
                rows,
            ),
            table(
                [
                    "Held and others, without and with shadows",
                    *(each.name.split("_")[0] for each in recordings),
                ],
                shadows,
            ),
        ]
    )
