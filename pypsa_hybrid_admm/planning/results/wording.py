"""Result tables in words and rounded numbers, for the report and the terminal."""

import textwrap

import pandas as pd

from ..money.financing import Financing
from . import verdicts
from .findings import CAPACITY_PREFIX, Findings
from .phrases import NOT_BUILT, Units, number, percent, plain
from .warnings import warnings_of

_FIGURES = {
    "upfront_cost": "Investment in year 0 ($)",
    "total_cost": "Cost over the horizon ($)",
    "annual_cost": "Cost per year ($)",
    "cost_per_mwh": "Cost per MWh served ($)",
    "net_present_cost": "Net present cost ($)",
    "renewable_share": "Renewable share",
    "demand_mwh": "Demand (MWh)",
    "fuel_litres": "Fuel (litres)",
    "co2_tonnes": "CO2 (tonnes)",
    "dumped_mwh": "Dumped (MWh)",
    "exported_mwh": "Exported (MWh)",
    "imported_mwh": "Imported (MWh)",
    "unserved_mwh": "Unserved (MWh)",
    "hours_short": "Hours short",
    "hours_beyond_limit": "Hours short beyond the limit",
}
_ONLY_IF_ANY = ("fuel_litres", "co2_tonnes", "exported_mwh", "imported_mwh", "hours_beyond_limit")


def figure_text(units: Units, figure: str, value: float) -> str:
    if figure == "renewable_share":
        return percent(value)
    if figure.endswith("_mwh") and figure != "cost_per_mwh":
        return units.energy(value)
    return number(value * units.factor_of(figure))


def capacity_unit(results: Findings, name: str) -> str:
    """The unit of a design parameter, as a suffix; empty if the main plan does not have it."""
    n = results.network
    if name in n.c.stores.static.index:
        return f" ({results.power_unit}h)"
    return (
        f" ({results.power_unit})"
        if name in n.c.generators.static.index or name in n.c.links.static.index
        else ""
    )


def purchase_table(results: Findings) -> pd.DataFrame | None:
    """What to buy, with its price and the life that its use leaves it."""
    if results.equipment is None or results.equipment.empty:
        return None
    units, rows = Units.of(results), {}
    items = results.equipment[results.equipment["size"] > NOT_BUILT * units.peak]
    items = items.sort_values("year", kind="stable")
    # A rating that is bought once for both ways is the storage's converter.
    shared = set(results.network.c.links.static.get("power_ratio_link", ()))
    for name, item in items.iterrows():
        size, count, use = item["size"], "", ""
        if item["units"] >= 1:
            size, count = size / item["units"], f"{item['units']:.0f} \N{MULTIPLICATION SIGN} "
        if pd.notna(item["cycles_per_year"]):
            use = f"{number(item['cycles_per_year'], 0)} cycles"
        elif pd.notna(item["running_hours_per_year"]):
            # Where running is free, a plan's hours and starts are arbitrary.
            free = pd.isna(item["units"]) and results.operation is not None
            operated = getattr(results.operation, "equipment", None) if free else None
            run = item if operated is None else operated.loc[name]
            hours, starts = run[["running_hours_per_year", "starts_per_year"]]
            use = f"{number(hours, 0)} hours, {number(starts, 0)} starts"
        label = f"{item['technology']} converter" if name in shared else name
        rows[name if label in items.index else label] = (
            f"{count}{units.size(size)} {units.label(item['unit'])}",
            number(item["investment"], 0) if item["investment"] else "owned",
            use,
            number(round(item["life_years"], 1)),
        )
    rows["total"] = ("", number(results.equipment["investment"].sum(), 0), "", "")
    columns = ["Size", units.label("Investment ($)"), "Use per year", "Life (years)"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def summary_table(results: Findings) -> pd.DataFrame:
    """The key figures of the plan, of its run under the controller, and of the baseline."""
    summary, units, designs = results.summary.copy(), Units.of(results), [results]
    if results.operation is not None:
        summary.insert(
            1, verdicts.strategy_of(results.operation), results.operation.summary["plan"]
        )
        designs.append(results.operation)
    if strategy := verdicts.strategy_of(results):
        summary = summary.rename(columns={"plan": strategy})
    rows = {
        units.label(label): [figure_text(units, key, value) for value in summary.loc[key]]
        for key, label in _FIGURES.items()
        if key not in _ONLY_IF_ANY or summary.loc[key].abs().max() > 1e-6
    }
    if abs(summary.at["years", summary.columns[0]] - 1) < 1e-9:
        del rows[units.label(_FIGURES["total_cost"])]
    if results.reserve is not None:
        rows["Hours short of reserve"] = [
            number(verdicts.hours_short_of_reserve(each)) for each in designs
        ]
    if results.returns is not None:
        returns = [each.returns for each in designs if each.returns is not None]
        rows["Payback (years)"] = [number(each["payback_years"], 1) or "none" for each in returns]
        rows["Rate of return"] = [percent(each["rate_of_return"]) or "none" for each in returns]
    rows = {label: row + [""] * (summary.shape[1] - len(row)) for label, row in rows.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=summary.columns.str.capitalize())


def costed(technologies: pd.DataFrame) -> pd.DataFrame:
    """The rows worth showing: shortfall and surplus only where they cost or earn."""
    table = technologies.drop("total")
    return table[table["capacity"].notna() | (table["total_cost"].abs() > 1e-6)]


def technology_table(results: Findings) -> pd.DataFrame:
    """The paper's Table II."""
    table = results.technologies.loc[[*costed(results.technologies).index, "total"]]
    units = Units.of(results)
    costs = {"investment_cost": "Capital charge", "om_cost": "Running", "total_cost": "Total"}
    columns = {
        "Capacity": [
            "" if pd.isna(value) else f"{units.size(value)} {units.label(unit)}"
            for value, unit in zip(table["capacity"], table["unit"], strict=True)
        ],
        units.label("Delivery (MW)"): table["discharge_mw"].map(units.size),
        units.label("Energy (MWh)"): table["energy_mwh"].map(units.energy),
        **{
            units.label(f"{label} ($)"): [number(value, 0) for value in table[column]]
            for column, label in costs.items()
        },
    }
    return pd.DataFrame(columns, index=table.index).rename_axis(None)


def _capacity_columns(results: Findings, table: pd.DataFrame) -> dict[str, list[str]]:
    names = [
        each.removeprefix(CAPACITY_PREFIX) for each in table if each.startswith(CAPACITY_PREFIX)
    ]
    size = Units.of(results).size
    return {
        name + capacity_unit(results, name): list(map(size, table[CAPACITY_PREFIX + name]))
        for name in names
    }


def comparison_table(results: Findings, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a sweep or of sites, with their capacities, cost and renewable share."""
    units = Units.of(results)
    columns = {"Outcome": list(table["condition"])} | _capacity_columns(results, table)
    for key in table.columns.intersection(["total_cost", "renewable_share", "cost_per_mwh"]):
        columns[units.label(_FIGURES[key])] = [figure_text(units, key, each) for each in table[key]]
    return pd.DataFrame(columns, index=pd.Index(map(str, table.index), name=table.index.name))


def margins_table(results: Findings) -> pd.DataFrame | None:
    """The designs that were tried, side by side, if the first one fell short."""
    table, units = results.margins, Units.of(results)
    if table is None or len(table) < 2:
        return None
    rows = _capacity_columns(results, table)
    if table["backup_level"].any():
        rows["Storage kept for outages"] = list(map(percent, table["backup_level"]))
    rows |= {
        units.label("Planned cost per year ($)"): list(map(number, table["annual_cost"])),
        "Hours short without foresight": list(map(number, table["hours_beyond_limit"])),
        units.label("Unserved without foresight (MWh)"): list(
            map(units.energy, table["unserved_mwh"])
        ),
    }
    headings = ["Exact optimum", *(f"Margins {step}" for step in range(1, len(table)))]
    return pd.DataFrame.from_dict(rows, orient="index", columns=headings)


def has_finance(results: Findings) -> bool:
    """Whether the owner's figures say more than the plan's own returns."""
    chosen = results.assumptions
    return (
        results.owner_returns is not None and chosen is not None and chosen.finance != Financing()
    )


def owner_table(results: Findings) -> pd.DataFrame | None:
    if results.owner_returns is None:
        return None
    figures, units = results.owner_returns, Units.of(results)
    rows = {
        "Equity in year 0 ($)": number(figures["equity"], 0),
        "Net present value ($)": number(figures["net_present_value"], 0),
        "Rate of return": percent(figures["rate_of_return"]) or "none",
        "Lowest debt service cover": number(figures["lowest_debt_service_cover"], 2) or "no debt",
        "Tariff that breaks even ($/MWh)": number(
            figures["break_even_tariff_per_mwh"] / units.factor
        ),
    }
    return pd.Series(rows, name="For the owner").rename(units.label).to_frame()


def chance_tables(results: Findings) -> list[pd.DataFrame]:
    """The chance-constrained design beside the main plan, and its measured shortage."""
    if results.chance is None:
        return []
    units = Units.of(results)
    designs = {"Chance-constrained": results.chance.capacities, "Main plan": results.capacities}
    design = pd.DataFrame(designs).map(units.size)
    design = design.rename(index=lambda name: name + capacity_unit(results, name))
    annual_costs = (results.chance.annual_cost, results.summary.at["annual_cost", "plan"])
    design.loc[units.label(_FIGURES["annual_cost"])] = list(map(number, annual_costs))
    shortage = results.chance.shortage
    measured = {
        "Windows": shortage["windows"].map(number),
        "Short": shortage["short"].map(number),
        "Probability": shortage["probability"].map("{:.2%}".format),
        "95% interval": [f"{row.low:.2%} to {row.high:.2%}" for row in shortage.itertuples()],
    }
    return [design.rename_axis(None), pd.DataFrame(measured).rename_axis(None)]


def as_text(results: Findings) -> str:
    """The main tables for a terminal."""
    purchases = purchase_table(results)
    tables = [technology_table(results), summary_table(results), margins_table(results)]
    for table in (*results.sweeps.values(), results.sites):
        if table is not None:
            tables.append(comparison_table(results, table).T)
    if has_finance(results):
        tables.append(owner_table(results))
    sentences = [verdicts.savings_sentence(results), verdicts.operation_sentence(results)]

    def text(block: str | pd.DataFrame | None) -> str:
        if isinstance(block, pd.DataFrame):
            return block.rename(index=plain, columns=plain).to_string()
        return textwrap.fill(plain(block or ""), 100)

    blocks = [purchases, *sentences, *tables, *chance_tables(results)]
    return "\n\n".join(
        filter(None, [text(results.title), *warnings_of(results), *map(text, blocks)])
    )
