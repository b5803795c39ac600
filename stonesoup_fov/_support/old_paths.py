"""Where the modules and names of earlier releases are now.

Users' programs import from the old paths, and their pickles name them, so all must resolve. To
move a module or a class that has been released, add a row here.
"""

import importlib
import sys
from types import SimpleNamespace

#: Old path to new, within the package. ``module:name`` is a name in a module. None marks a class
#: that has gone, whose pickled attributes need only somewhere to be put until they are converted.
OLD_PATHS: dict[str, str | None] = {
    "camera": "sensor.camera",
    "estimates": "results.estimates",
    "filtering.prospects": "filtering.expected_gospa",
    "filtering.shade": "filtering.occlusion",
    "filtering.territory": "pmb.nuisance.region",
    "fov.aesa": "adaptors.aesa",
    "fov.geodetic": "geo.frame",
    "fov.logged": "feeder.pose_log",
    "fov.lost": "adaptors.missing_view",
    "fov.outline": "fov.top_view",
    "fov.sensors": "adaptors.views",
    "fov.shadows": "fov.obstacles",
    "fov.unproject": "geo.unproject",
    "gaussians": "results.moment_matching",
    "geojson": "geo.geojson",
    "looks": "feeder.gathering",
    "models": "adaptors",
    "models.calling": "adaptors.calling",
    "models.clutter": "adaptors.clutter",
    "models.family": "adaptors.family",
    "models.forms": "adaptors.forms",
    "models.measurement": "adaptors.measurement",
    "models.motion": "adaptors.motion",
    "models.scan": "adaptors.scan",
    "regions": "results.credible",
    "sensormanager.after_miss": "search.after_miss",
    "sensormanager.belief": "search.after_miss",
    "sensormanager.objective": "objective",
    "sensormanager.search": "sensormanager.grid_search",
    "shadows": "occlusion",
    "tracker.mixture": "tracker.pda",
    "tracker.late_scans": "pmb.late_scans",
    "tracker.pmb": "pmb.tracker",
    "tracker.roster": "pmb.track_store",
    "types.densities": "arrays.densities",
    "types.packed": "arrays.packed",
    "types.stacking": "arrays.stacking",
    "feeder:ScanFeeder": "feeder.scans:ScanFeeder",
    "feeder:measure_scan": "feeder.scans:measure_scan",
    "filtering.clutter:ClutterEstimator": "filtering.clutter.estimator:ClutterEstimator",
    "filtering.clutter:Tally": None,
    "filtering.clutter:_History": None,
    "filtering.territory:Territory": "pmb.nuisance.region:SurveillanceRegion",
    "hypothesiser.base:ConditionedMiss": "types.outcome:ConditionedMiss",
    "numerics.counting:CountLaw": "numerics.counting.laws:CountLaw",
    "numerics.counting:Hypothesis": "numerics.counting.laws:Hypothesis",
    "sensor:PolygonalFoVSensor": "sensor.polygonal:PolygonalFoVSensor",
    "tracker.roster:Roster": None,
    "types.mixture:IntensityComponent": "arrays.packed:IntensityComponent",
    "types.mixture:IntensityComponentPrediction": "arrays.packed:IntensityComponentPrediction",
}


def restore(package: str) -> None:
    """Make each old path another name for the new one."""
    for old, new in OLD_PATHS.items():
        found: object = SimpleNamespace
        if new is not None:
            module, _, name = new.partition(":")
            found = importlib.import_module(f"{package}.{module}")
            found = getattr(found, name) if name else found
        parent, _, name = f"{package}.{old}".replace(":", ".").rpartition(".")
        setattr(importlib.import_module(parent), name, found)
        if ":" not in old:
            sys.modules[f"{package}.{old}"] = found  # type: ignore[assignment]
