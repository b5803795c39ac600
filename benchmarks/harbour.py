"""The harbour tutorial on real recordings, scored against their ground truth."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import table, timed
from scenes import DATA, ROOT
from scipy.optimize import linear_sum_assignment

GATE_METRES = 25


def _trial(recording: Path, tracker: str) -> tuple[float, float, float]:
    """The share of vessels held, the other estimates a scan, and the speed against real time."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "estimates.csv"
        command = [sys.executable, ROOT / "tutorials" / "harbour_recording.py", recording]
        command += ["--estimates", output, "--tracker", tracker]
        seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True), 1)[0]
        rows = np.loadtxt(output, delimiter=",", skiprows=1, ndmin=2)
    records = json.loads(recording.read_text())
    truth_file = recording.with_name(recording.name.replace("detections", "groundTruth"))
    counts = []
    for number, truth in enumerate(json.loads(truth_file.read_text())):
        if records[number]["sensorID"] in (1, 2):
            vessels = np.array([each["position"][:2] for each in np.ravel(truth)])
            found = rows[rows[:, 0] == number, 1:]
            gaps = np.linalg.norm(vessels[:, None] - found, axis=2).clip(max=GATE_METRES)
            held = (gaps[linear_sum_assignment(gaps)] < GATE_METRES).sum()
            counts.append((held, len(vessels), len(found) - held))
    held, present, others = np.mean(counts, axis=0)
    return held / present, others, np.ptp([record["time"] for record in records]) / seconds


def run(quick: bool) -> str:
    recordings = sorted((DATA / "autoferry").glob("*_detections.json"))
    if quick or not recordings:
        return "Left out: it needs STONESOUP_FOV_DATA, and is not part of a quick run."
    rows = []
    for tracker in ("gnn", "phd"):
        held, others, speed = np.array([_trial(each, tracker) for each in recordings]).T
        each = ", ".join(f"{share:.2f}" for share in held)
        rows.append(
            (tracker, f"{held.mean():.3f} ({each})", f"{others.mean():.2f}", f"{speed.min():.0f}")
        )
    return table(
        [
            "Tracker",
            "Held (each recording)",
            "Other estimates a scan",
            "Times real time, at worst",
        ],
        rows,
    )
