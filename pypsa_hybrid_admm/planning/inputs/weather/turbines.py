"""Power curves: those of four reference turbines, and the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Turbine:
    """Power in any unit at rising speeds in m/s, for air of 1.225 kg/m³, up to the cut-out."""

    speeds: tuple[float, ...]
    powers: tuple[float, ...]
    hub_height: float | None = None

    def output(self, speeds: np.ndarray) -> np.ndarray:
        """Return the share of the highest power, on straight lines between the curve's points."""
        return np.interp(speeds, self.speeds, self.powers, left=0) / max(self.powers)


def _reference(power_at_9: float, rated: float, cut_out: float, hub_height: float) -> Turbine:
    """Power rises with the cube of the speed from 3 to 9 m/s, and is rated from 10."""
    rising = [power_at_9 * (speed / 9) ** 3 for speed in range(3, 10)]
    return Turbine((*range(2, 11), cut_out), (0, *rising, rated, rated), hub_height)


# NREL's distributed reference turbines in kW, and their hubs, as REopt has them.
TURBINES = {
    "residential": _reference(1.904655, 2.5, cut_out=18, hub_height=20),
    "commercial": _reference(94.66065, 100, cut_out=25, hub_height=40),
    "medium": _reference(236.651625, 250, cut_out=25, hub_height=60),
    "large": _reference(1893.213, 2000, cut_out=25, hub_height=80),
}


def cubic_turbine(cut_in: float, rated: float, cut_out: float, hub_height: float | None) -> Turbine:
    """Return a turbine whose power rises with the cube of the speed, from cut-in to rated."""
    speeds = np.linspace(cut_in, rated, 200)
    return Turbine((*speeds, cut_out), (*(speeds / rated) ** 3, 1.0), hub_height)


def turbine_of(name: str | None, power_curve: Sequence[Sequence[float]] | None) -> Turbine:
    """Return the reference turbine of that name, or else the one with that curve."""
    if name is not None:
        if power_curve is not None:
            raise ValueError("A turbine has its own power_curve. Pass one of the two.")
        if name not in TURBINES:
            raise ValueError(
                f"turbine={name!r} is not known. Pass one of {', '.join(map(repr, TURBINES))}, "
                "or your own power_curve."
            )
        return TURBINES[name]
    example = "Give pairs of speed in m/s and power, such as [(3, 0), (11, 100), (25, 100)]."
    try:
        speeds, powers = np.array(power_curve, dtype=float).T
    except (ValueError, TypeError):
        raise ValueError(f"The power_curve is not a list of pairs. {example}") from None
    if speeds.size < 2 or not (speeds[0] >= 0 and (np.diff(speeds) > 0).all() and speeds[-1] < 60):
        raise ValueError(f"The power_curve's speeds do not rise from 0 to below 60 m/s. {example}")
    if not (np.isfinite(powers).all() and powers.max() > 0):
        raise ValueError(f"The power_curve has no power, or a missing one. {example}")
    # Measured curves show the standby draw as negative power.
    return Turbine(tuple(speeds), tuple(powers.clip(min=0)))
