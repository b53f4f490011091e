"""Reads the files that a study names, and puts their series on the load's steps."""

import dataclasses
import functools
from typing import Any

import pandas as pd

from ..inputs import align, read_series, read_weather, solar_output, wind_output
from ..model.catalogue import turbine_class
from ..model.network import Case
from ..model.units import PER_MEGAWATT
from ..model.validation import refusal
from . import tables
from .reading import Setup
from .tables import given

_OWN_TURBINE = ("turbine", "power_curve", "cut_in_speed", "rated_speed", "cut_out_speed")


class Sources:
    """Turns setups into series, reading each file once however many plans use it."""

    def __init__(self) -> None:
        self._series = functools.cache(_read_files)
        self._weather = functools.cache(_read_weather)
        self._output = functools.cache(self._compute_output)

    def case(self, setup: Setup) -> Case:
        setup = self.for_its_size(setup)
        technologies = setup.assumptions.technologies
        series: dict[str, Any] = {}
        for name, settings in (("solar", setup.solar), ("wind", setup.wind)):
            if setup.weather and name in technologies and name not in setup.profiles:
                series[name] = self._output(setup.weather, _in_format(setup, settings))
        for name, source in setup.profiles.items():
            if name in technologies:
                series[name] = [_per_unit(part, source) for part in self._series(source)]
        ranges = {key: _range_of(self._series(source)) for key, source in setup.prices.items()}
        # `align` takes shares of a capacity, so prices pass through it as shares of their range.
        for key, (lowest, width) in ranges.items():
            parts = self._series(setup.prices[key])
            series[f"assumptions.{key}"] = [
                _unitless((part - lowest) / width, part) for part in parts
            ]
        load, aligned = self._aligned(setup, series, **given(setup.horizon, "start", "end"))
        kept = _within(load.index, setup.horizon)
        per_mwh = PER_MEGAWATT[setup.format.power_unit]
        prices = {
            key: per_mwh * (lowest + width * aligned.pop(f"assumptions.{key}")[kept])
            for key, (lowest, width) in ranges.items()
        }
        profiles = {name: profile[kept] for name, profile in aligned.items()}
        return Case(load[kept], profiles, dataclasses.replace(setup.assumptions, **prices))

    def for_its_size(self, setup: Setup) -> Setup:
        """The setup with the defaults that depend on its load and its weather."""
        technologies, solar, wind = dict(setup.assumptions.technologies), setup.solar, setup.wind
        if setup.format.is_current:
            mean_load = self._aligned(setup, {}, timezone=setup.horizon.timezone)[0].mean()
            if not mean_load > 0:
                raise ValueError("The load is zero in every step, so there is nothing to plan.")
            faults: list[str] = []
            chosen = setup.format.technologies(setup.changes, mean_load, faults)
            if faults:
                raise refusal("The study", faults)
            technologies = {name: entry for name, entry in chosen.items() if entry}
            if not given(wind).keys() & set(_OWN_TURBINE) and wind.model != "paper":
                wind = dataclasses.replace(wind, turbine=turbine_class(mean_load))
        for name, quantity in (("solar", "has_sun"), ("wind", "has_wind")):
            asked_for = (
                name in setup.changes or name in setup.profiles or given(getattr(setup, name))
            )
            if (
                setup.weather
                and not asked_for
                and not getattr(self._weather(setup.weather), quantity)
            ):
                technologies.pop(name, None)
        assumptions = dataclasses.replace(setup.assumptions, technologies=technologies)
        return dataclasses.replace(setup, assumptions=assumptions, solar=solar, wind=wind)

    def _aligned(self, setup: Setup, series: dict[str, Any], **keywords: Any) -> Any:
        mean = setup.load.mean and setup.load.mean / PER_MEGAWATT[setup.format.power_unit]
        load = self._series(setup.load)
        return align(load, series, load_unit=setup.load.unit, mean_load=mean, **keywords)

    def _compute_output(
        self, source: tables.WeatherFile, settings: tables.Solar | tables.Wind
    ) -> pd.Series:
        output_of: Any = solar_output if isinstance(settings, tables.Solar) else wind_output
        return output_of(self._weather(source), **given(settings))


def _in_format(setup: Setup, settings: Any) -> Any:
    """Format 1 has the paper's sun and wind."""
    if setup.format.is_current or settings.model:
        return settings
    return dataclasses.replace(settings, model="paper")


def _read_files(source: tables.SeriesFile) -> list[pd.Series]:
    options = given(source, "file", "unit", "mean", "rated_output")
    return [read_series(path, **options) for path in source.file]


def _read_weather(source: tables.WeatherFile) -> Any:
    options = given(source, "file")
    if source.columns is not None:
        options["columns"] = dict(source.columns)
    return read_weather(source.file, **options)


def _per_unit(series: pd.Series, source: tables.ProfileFile) -> pd.Series:
    if source.rated_output is None:
        return series
    return _unitless(series / source.rated_output, series)


def _unitless(scaled: pd.Series, original: pd.Series) -> pd.Series:
    scaled.attrs = original.attrs | {"unit": None}
    return scaled


def _range_of(parts: list[pd.Series]) -> tuple[float, float]:
    lowest = min(part.min() for part in parts)
    return lowest, (max(part.max() for part in parts) - lowest) or 1.0


def _within(index: pd.DatetimeIndex, horizon: tables.Horizon) -> Any:
    first, after_last = index[0], index[-1] + (index[1] - index[0])
    start, end = pd.Timestamp(horizon.start or first), pd.Timestamp(horizon.end or after_last)
    if not first <= start < end <= after_last:
        raise ValueError(
            f"The horizon from {start} to {end} must lie within the load, which runs from {first} "
            f"to {after_last}. Correct horizon.start or horizon.end."
        )
    return (index >= start) & (index < end)
