"""The report's figures. They use no pyplot, so they open no window and leave no state behind."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from ..results.phrases import Units

STYLE: dict[Any, Any] = {
    # Names are text: a dollar sign starts no formula.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}
WIDTH = 9.0
BLUE, GREEN, ORANGE, GREY = "#2a6f97", "#3f8f5b", "#e08e45", "#555555"
_COLOURS = {
    "flywheel": "#c77dbb",
    "li-ion": "#7b5ea7",
    "pumped": "#3aa6a0",
    "solar": "#f2c14e",
    "wind": "#6baed6",
    "diesel": "#7a6a5a",
    "unserved": "#d1495b",
    "unserved beyond the limit": "#a4161a",
    "dump": "#d9d9d9",
    "import": "#9db4c0",
    "export": "#b7d3a8",
    "not critical": "#f4d6cc",
}
_MONTHS = "JFMAMJJASOND"


def colours_of(names: Sequence[str]) -> dict[str, Any]:
    """A colour for each technology, the same in every figure."""
    others = [name for name in names if name not in _COLOURS]
    palette = mpl.colormaps["tab20"]
    return _COLOURS | {name: palette((2 + 2 * i + i // 10) % 20) for i, name in enumerate(others)}


def input_figure(series: pd.Series, title: str) -> Figure:
    """Box plots by hour and by month, and a heat map of every step (the paper's Fig. 1)."""
    figure = Figure(figsize=(WIDTH, 2.3))
    by_hour, by_month, heat = figure.subplots(1, 3, width_ratios=[3, 2, 4.5])
    index = series.index
    for axes, key in ((by_hour, index.hour), (by_month, index.month)):
        groups = {position: values.to_numpy() for position, values in series.groupby(key)}
        axes.boxplot(
            list(groups.values()),
            positions=list(groups),
            widths=0.65,
            whis=(0, 100),
            manage_ticks=False,
            showcaps=False,
            patch_artist=True,
            boxprops={"facecolor": "#cfe1ee", "edgecolor": BLUE, "linewidth": 0.6},
            whiskerprops={"color": BLUE, "linewidth": 0.6},
            medianprops={"color": "black"},
        )
    by_hour.set(title=title, xlabel="Hour of day", xticks=range(0, 24, 6), xlim=(-1, 24))
    by_month.set_xticks(range(1, 13), list(_MONTHS))
    by_month.set(xlabel="Month", xlim=(0.3, 12.7))
    by_month.sharey(by_hour)
    by_month.tick_params(labelleft=False)

    hour = index.hour + index.minute / 60
    grid = series.groupby([hour, index.normalize()]).mean().unstack()
    days = mpl.dates.date2num([grid.columns[0], grid.columns[-1] + pd.Timedelta(days=1)])
    image = heat.imshow(
        grid, aspect="auto", origin="lower", extent=(*days, 0, 24), interpolation="nearest"
    )
    heat.set(ylabel="Hour of day", yticks=range(0, 25, 6))
    _date_axis(heat)
    figure.colorbar(image, ax=heat, pad=0.02)
    return figure


def capacity_figure(technologies: pd.DataFrame, colours: Mapping[str, Any], units: Units) -> Figure:
    """Capacities, in a panel for each unit."""
    built = technologies.dropna(subset="capacity").groupby("unit")
    figure = Figure(figsize=(WIDTH, 0.9 + 0.3 * built.size().max()))
    panels = figure.subplots(1, built.ngroups, squeeze=False)[0]
    for axes, (unit, table) in zip(panels, built, strict=True):
        fills = [colours[name] for name in table.index]
        bars = axes.barh(range(len(table)), table["capacity"] * units.factor, color=fills)
        axes.bar_label(bars, list(map(units.size, table["capacity"])), padding=3)
        _name_axis(axes, table.index)
        axes.set(title=units.label("Storage (MWh)" if unit == "MWh" else "Power (MW)"))
        axes.set_xlim(0, 1.15 * units.factor * max(table["capacity"].max(), 1e-3 * units.peak))
    return figure


def cost_figure(table: pd.DataFrame, currency: str) -> Figure:
    """Capital charge and running cost by technology. Earnings point left."""
    figure = Figure(figsize=(WIDTH, 0.9 + 0.28 * len(table)))
    axes = figure.subplots()
    rows, investment = range(len(table)), table["investment_cost"]
    axes.barh(rows, investment, color=BLUE, label="Capital charge")
    start = investment.where(table["om_cost"] >= 0, 0)
    axes.barh(rows, table["om_cost"], left=start, color=ORANGE, label="Running")
    _name_axis(axes, table.index)
    axes.set(title=f"Cost over the horizon ({currency})")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.legend(loc="outside right upper")
    return figure


def shortage_figure(shortage: pd.Series, hours: pd.Series, units: Units) -> Figure:
    """The distribution of G_t (the paper's Fig. 2)."""
    figure = Figure(figsize=(WIDTH, 2.6))
    axes = figure.subplots()
    axes.hist(shortage.round(6) * units.factor, bins=80, weights=hours, color=BLUE, log=True)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel=units.label("Shortage (MW); negative is surplus"), ylabel="Hours")
    _plain_log_labels(axes)
    return figure


def dispatch_figure(
    dispatch: pd.DataFrame, colours: Mapping[str, Any], units: Units, title: str = ""
) -> Figure:
    """Supply stacked above zero, charging and surplus below, and the demand as a line."""
    figure = Figure(figsize=(WIDTH, 3.0))
    axes = figure.subplots()
    dispatch = dispatch * units.factor
    flows = dispatch.drop(columns=["demand", "shortage"])
    flows = flows.loc[:, flows.abs().max() > 1e-5 * dispatch["demand"].max()]
    fills = [colours[name] for name in flows]
    areas = []
    if not flows.empty:
        areas = axes.stackplot(flows.index, flows.clip(lower=0).T, colors=fills, step="post", lw=0)
        axes.stackplot(flows.index, flows.clip(upper=0).T, colors=fills, step="post", lw=0)
    line = axes.step(dispatch.index, dispatch["demand"], where="post", color="black", lw=1)
    axes.set(ylabel=units.power, title=title)
    axes.margins(x=0)
    _date_axis(axes)
    figure.legend([*line, *areas], ["demand", *flows], loc="outside right upper")
    return figure


def storage_figure(levels: pd.DataFrame, colours: Mapping[str, Any], units: Units) -> Figure:
    """Stored energy. A long horizon shows each day's range and mean."""
    figure = Figure(figsize=(WIDTH, 0.5 + 1.5 * levels.shape[1]))
    panels = figure.subplots(levels.shape[1], 1, sharex=True, squeeze=False)[:, 0]
    for axes, (name, level) in zip(panels, (levels * units.factor).items(), strict=True):
        title = f"{name} ({units.power}h)"
        if level.index[-1] - level.index[0] > pd.Timedelta(days=60):
            days = level.groupby(level.index.normalize()).agg(["min", "mean", "max"])
            axes.fill_between(
                days.index, days["min"], days["max"], color=colours[name], alpha=0.3, lw=0
            )
            level, title = days["mean"], f"{title}, daily mean and range"
        axes.plot(level.index, level, color=colours[name], linewidth=0.9)
        axes.set(title=title, ylim=(0, None))
        axes.margins(x=0)
        _date_axis(axes)
    return figure


def convergence_figure(rounds: pd.DataFrame) -> Figure:
    """The gap and the residuals, round by round."""
    figure = Figure(figsize=(WIDTH, 2.6))
    axes = figure.subplots()
    for column, colour in (("gap", BLUE), ("primal_residual", ORANGE), ("dual_residual", GREEN)):
        values = rounds[column].abs().replace([0, np.inf], np.nan)
        axes.plot(rounds.index, values, color=colour, label=column.replace("_", " "))
        if values.notna().any():
            axes.set_yscale("log")
    axes.set(xlabel="Round")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _plain_log_labels(axes)
    figure.legend(loc="outside right upper")
    return figure


def sweep_figure(table: pd.DataFrame, currency: str) -> Figure:
    """Total cost and renewable share against the parameter (the paper's Fig. 3)."""
    figure = Figure(figsize=(WIDTH, 3.0))
    cost = figure.subplots()
    share = cost.twinx()
    if table.index.dtype.kind in "if" and np.isfinite(table.index).all():
        table = table.sort_index()
        positions = table.index.to_numpy()
    else:
        positions = np.arange(len(table))
        cost.set_xticks(positions, [str(value) for value in table.index])
    handles = [
        *cost.plot(positions, table["total_cost"], "o-", color=BLUE, label="Total cost"),
        *share.plot(positions, table["renewable_share"], "s--", color=GREEN, label="Renewable"),
    ]
    if (failed := table["total_cost"].isna().to_numpy()).any():
        marks = np.full(failed.sum(), 0.04)
        handles += share.plot(positions[failed], marks, "x", color="#d1495b", label="No plan")
    cost.set(xlabel=table.index.name, ylabel=f"Total cost ({currency})")
    if table["total_cost"].min() > 0:
        cost.set_ylim(0, 1.05 * table["total_cost"].max())
    cost.yaxis.set_major_formatter(EngFormatter(sep=""))
    share.set(ylabel="Renewable share", ylim=(0, 1.05))
    share.yaxis.set_major_formatter(PercentFormatter(1))
    share.spines["right"].set_visible(True)
    figure.legend(handles=handles, loc="outside upper center", ncols=3)
    return figure


def _name_axis(axes: Axes, names: pd.Index) -> None:
    # The tables have the whole name; here a long one would squeeze out the bars.
    labels = [name if len(name) <= 32 else f"{name[:29]}..." for name in names]
    axes.set_yticks(range(len(names)), labels)
    axes.invert_yaxis()


def _date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _plain_log_labels(axes: Axes) -> None:
    """The default labels of a log axis are formulas, which the style turns off."""
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
