"""Bounded fields of view and negative information for Stone Soup.

The names here are the public API. Everything else in the package is internal, including all of
``numerics``, ``filtering``, ``pmb``, ``arrays`` and ``adaptors``.
"""

import sys

from stonesoup.base import Base

from . import limits
from ._support import docstrings, old_paths, plugin
from .adaptors.views import field_of_view
from .births import BirthsInView, boundary_intensity, uniform_intensity
from .cardinality import CardinalityDistribution, fov_cardinality
from .deleter import ExistenceDeleter, likely_tracks
from .diagnosis.diagnose import diagnose
from .feeder.gathering import SplitLookWarning
from .feeder.pose_log import PoseLog
from .feeder.scans import ScanFeeder, measure_scan
from .fov.base import FieldOfView
from .fov.camera import camera_footprint
from .fov.curved import EllipseFoV, SectorFoV
from .fov.functions import RangeFade
from .fov.lateral import LateralRangeCurve
from .fov.polygon import EmptyFoV, PolygonalFoV
from .fov.predicate import PredicateFoV, SphericalSectorFoV
from .fov.raster import Raster
from .fov.solid import BoxFoV, PolytopeFoV, PrismFoV
from .fov.terrain import Terrain
from .geo.frame import LocalFrame
from .geo.geojson import to_geojson, write_geojson
from .geo.missions import write_mission
from .geo.readers import read_geotiff, read_opendrift
from .hypothesiser.associator import ShadowAssociator
from .hypothesiser.distance import FoVHypothesiser
from .hypothesiser.phd import FoVPHDHypothesiser
from .hypothesiser.probability import FoVPDAHypothesiser
from .initiator import ExistenceInitiator
from .mixturereducer import FoVMixtureReducer
from .occlusion import ObjectShadows
from .plotting.diagnosis import plot_diagnosis
from .plotting.plots import (
    density_grid,
    plot_cardinality,
    plot_clutter,
    plot_components,
    plot_density,
    plot_fov,
    plot_placement,
    plot_route,
)
from .pmb.late_scans import LateScanWarning
from .pmb.tracker import FoVPMBTracker
from .predictor import GaussianMixturePredictor
from .results.credible import credible_region
from .results.estimates import point_estimates, reported_tracks
from .results.identities import IDF1Metric
from .results.moment_matching import as_gaussian
from .results.smoother import FoVSmoother
from .results.smoothing import smoothed_tracks
from .search.after import after_search
from .search.planning import expanding_square, parallel_sweep, plan_search, sector_search
from .search.scoring import score_route
from .sensor.camera import CameraSensor
from .sensor.polygonal import PolygonalFoVSensor
from .sensormanager.gospa import GOSPARewardFunction
from .sensormanager.manager import FoVCardinalitySensorManager, NoGainWarning
from .sensormanager.placement import place_fov
from .sensormanager.reward import FoVCardinalityRewardFunction
from .sensormanager.route import RouteSensorManager
from .siting.sites import wall_sites
from .splitter import AdaptiveSplitter, CollocationSplitter
from .switching import (
    ScaledNoisePredictor,
    StoppedPredictor,
    SwitchingPredictor,
    mode_probabilities,
)
from .tracker.pda import FoVMultiTargetMixtureTracker, FoVSingleTargetMixtureTracker
from .tracker.pointprocess import FoVPointProcessTracker
from .types.clutter import ClutterMap
from .types.diagnosis import Diagnosis
from .types.ensemble import Ensemble
from .types.mixture import MixturePrediction, MixtureState, MixtureUpdate
from .types.placement import Placement
from .types.plan import SearchPlan
from .types.rfs import (
    GLMB,
    IIDCluster,
    LabelledMultiBernoulli,
    MultiBernoulli,
    MultiBernoulliMixture,
    Poisson,
    PoissonMultiBernoulliMixture,
    as_rfs,
    track_existence,
)
from .types.scan import FoVMissedDetection, PresenceReport, Scan
from .updater.base import MisplacedViewWarning
from .updater.phd import FoVPHDUpdater
from .updater.splitting import FoVSplittingUpdater, ImpossibleEvidenceWarning

__version__ = "0.4.0"

__all__ = [
    "AdaptiveSplitter",
    "BirthsInView",
    "BoxFoV",
    "CameraSensor",
    "CardinalityDistribution",
    "ClutterMap",
    "CollocationSplitter",
    "Diagnosis",
    "EllipseFoV",
    "EmptyFoV",
    "Ensemble",
    "ExistenceDeleter",
    "ExistenceInitiator",
    "FieldOfView",
    "FoVCardinalityRewardFunction",
    "FoVCardinalitySensorManager",
    "FoVHypothesiser",
    "FoVMissedDetection",
    "FoVMixtureReducer",
    "FoVMultiTargetMixtureTracker",
    "FoVPDAHypothesiser",
    "FoVPHDHypothesiser",
    "FoVPHDUpdater",
    "FoVPMBTracker",
    "FoVPointProcessTracker",
    "FoVSingleTargetMixtureTracker",
    "FoVSmoother",
    "FoVSplittingUpdater",
    "GLMB",
    "GOSPARewardFunction",
    "GaussianMixturePredictor",
    "IDF1Metric",
    "IIDCluster",
    "ImpossibleEvidenceWarning",
    "LabelledMultiBernoulli",
    "LateScanWarning",
    "LateralRangeCurve",
    "LocalFrame",
    "MisplacedViewWarning",
    "MixturePrediction",
    "MixtureState",
    "MixtureUpdate",
    "MultiBernoulli",
    "MultiBernoulliMixture",
    "NoGainWarning",
    "ObjectShadows",
    "Placement",
    "Poisson",
    "PoissonMultiBernoulliMixture",
    "PolygonalFoV",
    "PolygonalFoVSensor",
    "PolytopeFoV",
    "PoseLog",
    "PredicateFoV",
    "PresenceReport",
    "PrismFoV",
    "RangeFade",
    "Raster",
    "RouteSensorManager",
    "ScaledNoisePredictor",
    "Scan",
    "ScanFeeder",
    "SearchPlan",
    "SectorFoV",
    "ShadowAssociator",
    "SphericalSectorFoV",
    "SplitLookWarning",
    "StoppedPredictor",
    "SwitchingPredictor",
    "Terrain",
    "after_search",
    "as_gaussian",
    "as_rfs",
    "boundary_intensity",
    "camera_footprint",
    "credible_region",
    "density_grid",
    "diagnose",
    "expanding_square",
    "field_of_view",
    "fov_cardinality",
    "likely_tracks",
    "limits",
    "measure_scan",
    "mode_probabilities",
    "parallel_sweep",
    "place_fov",
    "plan_search",
    "plot_cardinality",
    "plot_clutter",
    "plot_components",
    "plot_density",
    "plot_diagnosis",
    "plot_fov",
    "plot_placement",
    "plot_route",
    "point_estimates",
    "read_geotiff",
    "read_opendrift",
    "reported_tracks",
    "score_route",
    "sector_search",
    "smoothed_tracks",
    "to_geojson",
    "track_existence",
    "uniform_intensity",
    "wall_sites",
    "write_geojson",
    "write_mission",
]

for _each in map(globals().get, __all__):
    if isinstance(_each, type) and issubclass(_each, Base):
        docstrings.add_parameters(_each)
old_paths.restore(__name__)
plugin.alias(sys.modules[__name__])
