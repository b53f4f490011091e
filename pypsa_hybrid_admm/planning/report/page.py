"""Fills the report's template. Figures go in as data, so the page needs no other file."""

import base64
import io
import warnings
from typing import Any

import jinja2
import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from ...network.microgrid.marks import marked
from ...network.microgrid.periods import period_count, times_of
from ..features.years.stages import family_of
from ..money.finance import Finance
from ..results import phrases, verdicts, wording
from ..results.findings import Findings
from ..results.warnings import warnings_of
from . import figures, lender_figures, listing, tables

WEEK = pd.Timedelta(days=7)


def render(results: Findings) -> str:
    """The report as one HTML page."""
    if not isinstance(results.dispatch.index.get_level_values(-1), pd.DatetimeIndex):
        raise ValueError("A report needs snapshots that are dates. Set them with n.set_snapshots.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with matplotlib.style.context(["default", figures.STYLE]), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        images = _images(results)
    n = results.network
    return environment.get_template("report.html.jinja").render(
        results=results,
        wording=wording,
        phrases=phrases,
        verdicts=verdicts,
        tables=tables,
        listing=listing,
        units=phrases.Units.of(results),
        images=images,
        key_figures=results.summary["plan"],
        snapshots=times_of(n),
        periods=period_count(n),
        warnings=warnings_of(results),
        finance=Finance.of(n),
        solver=n.meta.get("admm") if results.condition else None,
    )


def last_year(table: Any) -> Any:
    """Of a table with a period for each year, the last one's steps."""
    return table.loc[table.index[-1][0]] if table.index.nlevels > 1 else table


def by_family(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of a technology's stages, and of what is owned of it, as one."""
    return table.T.groupby(family_of, sort=False).sum().T


def hardest_week(results: Findings) -> pd.DataFrame:
    """The dispatch of the seven days in which demand exceeds renewable output the most."""
    dispatch = last_year(results.dispatch)
    renewables = marked(results.network.c.generators.static, "renewable").index
    residual = (dispatch["demand"] - dispatch[renewables].sum(axis="columns")).clip(lower=0)
    energy = residual * last_year(results.network.snapshot_weightings["generators"])
    end = energy.rolling(WEEK).sum().idxmax()
    start = max(dispatch.index[0], dispatch.index[dispatch.index > end - WEEK][0])
    return dispatch[(dispatch.index >= start) & (dispatch.index < start + WEEK)]


def _images(results: Findings) -> dict[str, Any]:
    n, dispatch, technologies = results.network, results.dispatch, results.technologies
    units, run, week = phrases.Units.of(results), results.operation, hardest_week(results)
    colours = figures.colours_of(list(dict.fromkeys(map(family_of, technologies.index))))
    colours |= {name: colours[family_of(name)] for name in technologies.index}
    profiles = last_year(n.get_switchable_as_dense("Generator", "p_max_pu"))
    inputs = {units.label("Load (MW)"): last_year(dispatch["demand"]) * units.factor}
    for name in marked(n.c.generators.static, "renewable").index:
        inputs.setdefault(f"{family_of(name)} (per unit)", profiles[name])
    levels = by_family(last_year(results.storage_levels))
    levels = levels.loc[:, levels.max() > 1e-4 * dispatch["demand"].max()]
    hours, rounds = n.snapshot_weightings["generators"], results.convergence
    return {
        "capacities": None
        if technologies["capacity"].isna().all()
        else _embed(figures.capacity_figure(technologies, colours, units)),
        "costs": _embed(figures.cost_figure(wording.costed(technologies), results.currency)),
        "week": _embed(
            figures.dispatch_figure(by_family(week), colours, units, "As planned" if run else "")
        ),
        "operated_week": run
        and _embed(
            figures.dispatch_figure(
                by_family(last_year(run.dispatch).loc[week.index]),
                colours,
                units,
                f"Under {verdicts.strategy_of(run)}",
            )
        ),
        "cash_flow": None
        if results.returns is None or results.cash_flow is None
        else _embed(lender_figures.cash_flow_figure(results.cash_flow, results.currency)),
        "years": None
        if results.years is None or results.cash_flow is None
        else _embed(lender_figures.years_figure(results, colours, units)),
        "survival": None
        if results.survival is None or not results.survival.any()
        else _embed(lender_figures.survival_figure(results.survival)),
        "storage": None if levels.empty else _embed(figures.storage_figure(levels, colours, units)),
        "shortage": _embed(figures.shortage_figure(dispatch["shortage"], hours, units)),
        "inputs": [
            (title, series.mean(), series.max(), _embed(figures.input_figure(series, title)))
            for title, series in inputs.items()
        ],
        "sweeps": {
            parameter: _embed(figures.sweep_figure(table, results.currency))
            for parameter, table in results.sweeps.items()
        },
        "convergence": None
        if rounds is None or rounds.empty
        else _embed(figures.convergence_figure(rounds)),
    }


def _embed(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
