"""Reads the files that a study names, and puts their series on the load's steps."""

import functools
from typing import Any

import pandas as pd

from ..core.technologies import Technology
from ..core.units import PER_MEGAWATT
from ..core.validation import refusal
from ..inputs import align, read_series, read_weather, solar_output, wind_output
from ..model.case import turbine_of
from ..model.defaults import known_technologies, output_defaults
from . import tables
from .reading import Setup
from .tables import given
from .technologies import changed_catalogue

Arguments = tuple[pd.Series, dict[str, pd.Series], dict[str, Any]]


class Sources:
    """Turns setups into series, reading each file once however many plans use it."""

    def __init__(self) -> None:
        self._series = functools.cache(_read_files)
        self._weather = functools.cache(_read_weather)
        self._output = functools.cache(self._compute_output)

    def arguments(self, setup: Setup) -> Arguments:
        """The load, the renewables and the keywords with which Python would call `plan`."""
        offered = self._catalogue(setup, 1.0, None)
        series: dict[str, Any] = {}
        for name, settings in (("solar", setup.solar), ("wind", setup.wind)):
            if setup.weather and name in offered and name not in setup.profiles:
                completed = type(settings)(**output_defaults(setup.keywords) | given(settings))
                series[name] = self._output(setup.weather, completed)
        for name, source in setup.profiles.items():
            if name in offered:
                series[name] = [_per_unit(part, source) for part in self._series(source)]
        ranges = {key: _range_of(self._series(source)) for key, source in setup.prices.items()}
        # `align` takes shares of a capacity, so prices pass through it as shares of their range.
        for key, (lowest, width) in ranges.items():
            parts = self._series(setup.prices[key])
            series[f"assumptions.{key}"] = [
                _unitless((part - lowest) / width, part) for part in parts
            ]
        load, aligned = self._aligned(setup, series, **given(setup.horizon, "start", "end"))
        if not load.mean() > 0:
            raise ValueError("The load is zero in every step, so there is nothing to plan.")
        kept = _within(load.index, setup.horizon)
        per_mwh = PER_MEGAWATT[setup.power_unit]
        prices = {
            key: per_mwh * (lowest + width * aligned.pop(f"assumptions.{key}")[kept])
            for key, (lowest, width) in ranges.items()
        }
        profiles = {name: profile[kept] for name, profile in aligned.items()}
        technologies = self._catalogue(setup, load.mean(), turbine_of(profiles))
        return load[kept], profiles, {**setup.keywords, **prices, "technologies": technologies}

    def _catalogue(
        self, setup: Setup, mean_load: float, turbine: str | None
    ) -> dict[str, Technology]:
        """Without solar or wind that the weather has no data for, unless the study asks for it."""
        faults: list[str] = []
        known = known_technologies(setup.keywords, mean_load, turbine)
        chosen = changed_catalogue(known, setup.changes, setup.power_unit, faults)
        if faults:
            raise refusal("The study", faults)
        for name, quantity in (("solar", "has_sun"), ("wind", "has_wind")):
            asked_for = (
                name in setup.changes or name in setup.profiles or given(getattr(setup, name))
            )
            if (
                setup.weather
                and not asked_for
                and not getattr(self._weather(setup.weather), quantity)
            ):
                chosen[name] = None
        return {name: entry for name, entry in chosen.items() if entry}

    def _aligned(self, setup: Setup, series: dict[str, Any], **keywords: Any) -> Any:
        mean = setup.load.mean and setup.load.mean / PER_MEGAWATT[setup.power_unit]
        load = self._series(setup.load)
        return align(load, series, load_unit=setup.load.unit, mean_load=mean, **keywords)

    def _compute_output(
        self, source: tables.WeatherFile, settings: tables.Solar | tables.Wind
    ) -> pd.Series:
        output_of: Any = solar_output if isinstance(settings, tables.Solar) else wind_output
        return output_of(self._weather(source), **given(settings))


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
