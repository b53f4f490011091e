"""The reserve that the controller keeps."""

from collections.abc import Mapping

import numpy as np

from ...core.technologies import Technology
from .model import reserve_ratios
from .settings import ReserveSettings


def firm_power_needed(
    settings: ReserveSettings,
    technologies: Mapping[str, Technology],
    demand: np.ndarray,
    outputs: Mapping[str, np.ndarray],
) -> np.ndarray:
    """MW that gensets, storage and the grid must be able to give, for load and reserve."""
    ratios = reserve_ratios(settings, technologies)
    certain = sum((1 - ratios[name]) * output for name, output in outputs.items())
    return (1 + settings.reserve_load_ratio) * demand - certain
