"""The unit of each setting, which converts it between kW and the model's MW."""

import dataclasses
import functools
import typing
from typing import Any

import pandas as pd

PER_MEGAWATT = {"MW": 1.0, "kW": 1000.0}


@dataclasses.dataclass(frozen=True)
class Unit:
    """Annotates a field. CAP stands for the unit of a technology's capacity, MW or MWh."""

    text: str
    second: "Unit | None" = None
    """For a list of pairs, the unit of each pair's second number."""

    @property
    def power(self) -> int:
        """The exponent of MW in the unit."""
        above, _, below = self.text.replace("CAP", "MW").partition("/")
        return ("MW" in above) - ("MW" in below)


def fields_of(table: Any) -> dict[str, Any]:
    return {field.name: getattr(table, field.name) for field in dataclasses.fields(table)}


@functools.cache
def units_of(kind: Any) -> dict[str, Unit]:
    """By field of a dataclass of settings, the unit that its annotation has."""
    hints = typing.get_type_hints(kind, include_extras=True)
    return {key: unit for key, hint in hints.items() if (unit := _unit_in(hint))}


def _unit_in(hint: Any) -> Unit | None:
    if isinstance(hint, Unit):
        return hint
    return next(filter(None, map(_unit_in, reversed(typing.get_args(hint)))), None)


def rescaled(table: Any, factor: float) -> dict[str, Any]:
    """The fields of settings, for a unit of power that makes sizes `factor` times larger."""
    kind: Any = type(table)
    units = units_of(kind)
    return {
        key: _converted(value, units.get(key), factor, f"{kind.__name__}.{key}")
        for key, value in fields_of(table).items()
    }


def _converted(value: Any, unit: Unit | None, factor: float, place: str) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return dataclasses.replace(value, **rescaled(value, factor))
    if isinstance(value, tuple) and unit and unit.second:
        return tuple(
            (_converted(a, unit, factor, place), _converted(b, unit.second, factor, place))
            for a, b in value
        )
    if isinstance(value, tuple):
        return tuple(_converted(each, unit, factor, place) for each in value)
    if not isinstance(value, float | pd.Series):
        return value
    if unit is None:
        raise TypeError(f"{place} is a number with no Unit in its annotation.")
    if factor == 1 or not unit.power:
        return value
    scaled = value * factor**unit.power
    # So that 30 kW is exactly the 0.03 MW that one would have typed.
    return scaled if isinstance(scaled, pd.Series) else float(f"{scaled:.14g}")
