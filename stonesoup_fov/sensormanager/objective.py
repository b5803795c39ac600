"""What makes one field of view better than another."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import entr

from ..cardinality import CardinalityDistribution
from ..numerics.counting.laws import CountLaw
from ..numerics.gaussian import Array

#: Each takes the law and the chances q (candidates, densities), and scores every candidate.
OBJECTIVES: dict[str, Callable[[CountLaw, Array], Array]] = {
    "variance": lambda law, q: law.moments(q)[1],
    "entropy": lambda law, q: entr(law.pmfs(q)).sum(1),
    "expected_count": lambda law, q: law.moments(q)[0],
    "detection_probability": lambda law, q: 1 - law.void(q),
}


def check_objective(objective: Any) -> None:
    """Refuse an objective that is neither a known name nor a function."""
    if not callable(objective) and not (isinstance(objective, str) and objective in OBJECTIVES):
        raise ValueError(
            f"objective must be one of {', '.join(map(repr, OBJECTIVES))}, or a "
            f"function of the cardinality distribution; got {objective!r}"
        )


def counts_detections(objective: Any, detections: bool) -> bool:
    """Whether p_D enters; the probability of a detection makes no sense without it."""
    return bool(detections) or objective == "detection_probability"


def score(objective: Any, law: CountLaw, chances: Array) -> Array:
    """The objective for each row of ``chances``."""
    chances = np.clip(chances, 0, 1)
    if not callable(objective):
        return OBJECTIVES[objective](law, chances)
    values = np.array(
        [float(objective(CardinalityDistribution(pmf))) for pmf in law.pmfs(chances)]
    )
    if not np.isfinite(values).all():
        raise ValueError("the objective function returned NaN or infinity")
    return values
