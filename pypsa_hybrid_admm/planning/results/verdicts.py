"""What a plan saves and how it runs, in sentences."""

import pandas as pd

from .findings import Findings
from .phrases import Units, number, percent


def strategy_of(run: Findings) -> str:
    return str(run.network.meta.get("planning", {}).get("strategy", "")).replace("_", " ")


def baseline_name(results: Findings) -> str:
    is_bill = results.baseline is not None and results.baseline.title == "present bill"
    return "the present bill" if is_bill else "diesel alone"


def savings_sentence(results: Findings) -> str:
    """What the plan saves against its baseline."""
    returns, units = results.returns, Units.of(results)
    if returns is None or not returns[["extra_investment", "first_year_saving"]].any():
        return "" if returns is None else f"Nothing beats {baseline_name(results)}."
    outlay, saving, worth = returns[["extra_investment", "first_year_saving", "net_present_value"]]
    return (
        f"Against {baseline_name(results)}, it takes {units.money(abs(outlay))} "
        f"{'more' if outlay >= 0 else 'less'} to buy and {units.money(abs(saving))} "
        f"{'less' if saving >= 0 else 'more'} to run in the first year. Over the project that is "
        f"a {'gain' if worth >= 0 else 'loss'} of {units.money(abs(worth))} in today's money."
    )


def operation_sentence(results: Findings) -> str:
    """How the design does without foresight, and what its margins cost."""
    if results.operation is None or results.margins is None:
        return ""
    units, first, last = Units.of(results), results.margins.iloc[0], results.margins.iloc[-1]
    if last["hours_beyond_limit"]:
        return ""
    run = results.operation
    served = (
        "keeps the shortfall limit" if run.summary.at["hours_short", "plan"] else "sheds nothing"
    )
    extra = last["operated_annual_cost"] - last["annual_cost"]
    served += " in any year" * (run.years is not None and len(run.years) > 1)
    text = f"Run step by step under {strategy_of(run)}, with no foresight, it {served}, and costs "
    if abs(extra) < 1e-4 * abs(last["annual_cost"]):
        text += "what was planned"
    else:
        text += f"{units.money(abs(extra))} a year {'more' if extra > 0 else 'less'} than planned"
        if run.returns is not None and pd.notna(run.returns["payback_years"]):
            text += f": payback then takes {run.returns['payback_years']:.1f} years"
    if len(results.margins) == 1:
        return f"{text}. It needed no margin."
    cost = last["annual_cost"] - first["annual_cost"]
    share = f" ({percent(cost / first['annual_cost'])})" if first["annual_cost"] > 0 else ""
    return (
        f"{text}. The exact optimum was short for {number(first['hours_beyond_limit'])} hours, so "
        f"its margins were raised, which costs {units.money(cost)} a year{share}."
    )


def hours_short_of_reserve(results: Findings) -> float:
    if results.reserve is None:
        return float("nan")
    lacking = results.reserve["needed"] - results.reserve["given"]
    hours = results.network.snapshot_weightings["generators"]
    return hours[lacking > 1e-4 * results.dispatch["demand"].max()].sum()
