"""Units of power and energy, as headings write them."""

import re

import pandas as pd

UNIT = r"[kKmMgG]?[wW][hH]?"
_MEGAWATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_SPELLINGS = {unit.lower(): unit for power in _MEGAWATTS for unit in (power, power + "h")}
# "kWh/h" is a power; "W/m2" and "$/MWh" are neither power nor energy.
_IN_TEXT = re.compile(rf"(?<![^\W_])(?<!/)({UNIT})(/h)?(?![^\W_]|\s*/|\s+m\W?[-2²])")


def unit_in(text: str) -> str | None:
    """Return the one unit of power or energy that `text` names, if there is one."""
    text = re.sub(
        r"(?i)\b(kilo|mega|giga)?watt(?:[- ]?(h)ours?|s)?\b(?! per)",
        lambda found: f"({(found[1] or '')[:1]}W{found[2] or ''})",
        text,
    )
    text = re.sub(r"\b([kKMG]) (?=[wW])", r"\1", text)
    text = re.sub(r"(?<=[wW])[ ·*-](?=[hH]r?\b)", "", text)
    text = re.sub(r"(?<=[wW][hH])r\b", "", text)
    units = {
        _SPELLINGS[unit.lower().removesuffix("h") if per_hour else unit.lower()]
        for unit, per_hour in _IN_TEXT.findall(text)
        # A lone W can be a name, as in "Zone W".
        if len(unit) > 1 or re.search(r"[(\[_]w[)\]]?$|[(\[]w[)\]]|(^|\bin )w$", text.lower())
    }
    return units.pop() if len(units) == 1 else None


def megawatts_per(unit: str, step: pd.Timedelta) -> float:
    """Return the mean power in MW of one `unit`; an energy is spread over its step."""
    known = _SPELLINGS.get(str(unit).lower())
    if known is None:
        raise ValueError(
            f"The load's unit {unit!r} is not known. Use one of {', '.join(_SPELLINGS.values())}."
        )
    if known.endswith("h"):
        return _MEGAWATTS[known[:-1]] * (pd.Timedelta(hours=1) / step)
    return _MEGAWATTS[known]
