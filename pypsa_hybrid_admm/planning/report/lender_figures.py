"""The figures of the years, of the cash flow and of outages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from ..features.outages.settings import LONGEST_HOURS
from ..features.years.stages import family_of
from ..results.findings import CAPACITY_PREFIX, Findings
from ..results.phrases import NOT_BUILT, Units
from .figures import BLUE, GREEN, GREY, ORANGE, WIDTH


def cash_flow_figure(flow: pd.DataFrame, currency: str) -> Figure:
    """Each year's saving against the baseline, and their running sum."""
    figure = Figure(figsize=(WIDTH, 2.7))
    axes = figure.subplots()
    colours = np.where(flow["saving"] >= 0, GREEN, ORANGE)
    axes.bar(flow.index, flow["saving"], color=colours)
    axes.plot(flow.index, flow["saving"].cumsum(), "o-", color=BLUE, ms=3, label="Running sum")
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(title=f"Saving against the baseline ({currency})", xlabel="Year")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(loc="upper left")
    return figure


def survival_figure(survival: pd.Series) -> Figure:
    """The share of starts that survive an outage of each length, and the hours by start."""
    figure = Figure(figsize=(WIDTH, 2.6))
    curve, by_hour = figure.subplots(1, 2, width_ratios=[3, 2])
    lengths = np.linspace(0, min(LONGEST_HOURS, max(12, 1.2 * survival.max())), 400)
    shorter = np.searchsorted(np.sort(survival), lengths, side="left")
    curve.plot(lengths, 1 - shorter / len(survival), color=BLUE)
    curve.set(title="Starts that survive", xlabel="Length of the outage (hours)", ylim=(0, 1.05))
    curve.yaxis.set_major_formatter(PercentFormatter(1))
    hours = survival.groupby(survival.index.hour).agg(["min", "median"])
    by_hour.plot(hours.index, hours["median"], color=BLUE, label="median")
    by_hour.plot(hours.index, hours["min"], color=ORANGE, label="worst")
    by_hour.set(title="Hours survived", xlabel="Hour of day at the start", ylim=(0, None))
    by_hour.legend()
    return figure


def years_figure(results: Findings, colours: Mapping[str, Any], units: Units) -> Figure:
    """Load, working capacity and cost over the project."""
    years, flow = results.years, results.cash_flow
    assert years is not None and flow is not None
    figure = Figure(figsize=(WIDTH, 4.8))
    (energy, power), (storage, cost) = figure.subplots(2, 2)
    energy.bar(years.index, years["demand_mwh"] * units.factor, color=BLUE)
    energy.set(title=units.label("Load (MWh a year)"))
    stores = set(map(family_of, results.network.c.stores.static.index))
    power.plot(years.index, years["peak_mw"] * units.factor, "k:", label="peak load")
    for key in years.columns[years.columns.str.startswith(CAPACITY_PREFIX)]:
        name = key.removeprefix(CAPACITY_PREFIX)
        if years[key].max() > NOT_BUILT * units.peak:
            axes = storage if name in stores else power
            axes.step(
                years.index, years[key] * units.factor, where="mid", color=colours[name], label=name
            )
    power.set(title=units.label("Working capacity (MW)"))
    storage.set(title=units.label("Working storage (MWh)"))
    parts = {
        "investment": (flow["investment"], BLUE),
        "replacement": (flow["replacement"], GREEN),
        "fuel and grid": (flow["fuel"] + flow["grid"], ORANGE),
        "other": (flow["om"] + flow["unserved"], GREY),
    }
    base = 0 * flow["total"]
    for label, (amounts, colour) in parts.items():
        cost.bar(flow.index, amounts, bottom=base.where(amounts >= 0, 0), color=colour, label=label)
        base = base + amounts.clip(lower=0)
    cost.set(title=f"Cost before salvage ({units.currency})")
    for axes in (energy, power, storage, cost):
        axes.set(xlabel="Year")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(EngFormatter(sep="") if axes is cost else "{x:,.10g}")
        lines = [*axes.get_lines(), *axes.containers] if axes is not energy else []
        if lines:
            # Room above the data, where the legend hides nothing.
            axes.set_ylim(
                min(0, axes.get_ylim()[0] if axes is cost else 0), 1.3 * axes.get_ylim()[1]
            )
            labels = [each.get_label()[:24] for each in lines]
            axes.legend(
                lines,
                labels,
                loc="upper left",
                ncols=min(4, len(lines)),
                fontsize=8,
                columnspacing=0.8,
                handlelength=1.2,
            )
    return figure
