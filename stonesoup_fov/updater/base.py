"""The settings that the updaters share."""

from typing import Any

from stonesoup.base import Property
from stonesoup.models.measurement import MeasurementModel
from stonesoup.types.prediction import GaussianMeasurementPrediction
from stonesoup.updater import Updater

from .. import _checks
from ..limits import MAX_COMPONENTS
from ..numerics.gaussian import Mixture
from ..splitter import DEFAULT_COMPONENTS, AdaptiveSplitter, Splitter
from ..types.mixture import as_mixture, normalised
from ..types.stacking import Angles
from .measurement import Measured


class FoVUpdater(Updater):
    """Base class of the updaters that know where the sensor looked."""

    measurement_model: MeasurementModel = Property(
        default=None, doc="For detections that do not carry their own."
    )
    fov: Any = Property(
        default=None,
        doc="Where the sensor looks when a scan does not say: a field of view, a "
        "sensor, a function of time, or a sequence of independent ones.",
    )
    splitter: Splitter = Property(
        default_factory=AdaptiveSplitter, doc="How a density is cut along the edges."
    )
    max_components: int = Property(
        default=DEFAULT_COMPONENTS, doc="The most components in one object's density."
    )
    updater: Updater = Property(
        default=None,
        doc="The Kalman-family updater for one component. By default extended, "
        "which for a linear model is the Kalman update.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # The stock PHD updater takes its Kalman updater first.
        if isinstance(self.measurement_model, Updater) and self.updater is None:
            self.updater, self.measurement_model = self.measurement_model, None
        if isinstance(self.updater, FoVUpdater):
            raise TypeError(
                "updater must be a Kalman-family updater; set fov= and the other "
                "options here, not on an inner FoV updater"
            )
        self.max_components = _checks.count(self.max_components, "max_components", MAX_COMPONENTS)
        for name, kind in (
            ("measurement_model", MeasurementModel),
            ("splitter", Splitter),
            ("updater", Updater),
        ):
            value = getattr(self, name)
            if value is not None and not isinstance(value, kind):
                raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")

    @property
    def _default_model(self) -> Any:
        return self.measurement_model or getattr(self.updater, "measurement_model", None)

    def _measured(self, prior: Mixture, angles: Angles, model: Any, **kwargs: Any) -> Measured:
        return Measured(prior, angles, model or self._default_model, self.updater, **kwargs)

    def _detailed(self, mapping: tuple[int, ...]) -> tuple[int, ...]:
        """The elements whose detail reduction should keep after a look at ``mapping``."""
        # A gate on one element, such as a Doppler notch, must not blur what is known of position.
        measured = getattr(self._default_model, "mapping", ()) if len(mapping) == 1 else ()
        return tuple(sorted({*mapping, *(int(k) for k in measured if k is not None)}))

    def predict_measurement(
        self,
        predicted_state: Any,
        measurement_model: Any = None,
        measurement_noise: bool = True,
        **kwargs: Any,
    ) -> GaussianMeasurementPrediction:
        """The mean and covariance of the measurement, over the whole mixture."""
        state = as_mixture(predicted_state)
        return self._measured(
            normalised(state), state._angles, measurement_model, noise=measurement_noise, **kwargs
        ).prediction(state.timestamp)
