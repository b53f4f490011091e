"""Made-up records of the Utility Rate Database, and a made-up year to bill."""

import json

import numpy as np
import pandas as pd

from pypsa_hybrid_admm import planning

_HOUR = np.arange(8760)
_DAY = _HOUR // 24
# 2018 starts on a Monday, as SAM's year does.
YEAR = pd.date_range("2018", periods=8760, freq="h")
_WORK = np.sin(np.pi * (_HOUR % 24 - 9) / 12) * (_DAY % 7 < 5)
LOAD = pd.Series(90 + 50 * _WORK + 30 * np.cos(2 * np.pi * (_DAY - 200) / 365), YEAR) / 1000
_SEASON = 0.7 - 0.2 * np.cos(2 * np.pi * (_DAY + 10) / 365)
SUN = pd.Series(np.sin(np.pi * (_HOUR % 24 - 6) / 12).clip(0) * _SEASON, YEAR)

_WINTER, _SUMMER = [0] * 8 + [1] * 12 + [0] * 4, [0] * 11 + [2] * 7 + [0] * 6
_WEEKDAYS, _WEEKENDS = [_WINTER] * 5 + [_SUMMER] * 4 + [_WINTER] * 3, [[0] * 24] * 12
_PRICES = (0.08, 0.12, 0.25)
TIME_OF_USE = {
    "dgrules": "Net Metering",
    "energyratestructure": [[{"rate": price, "unit": "kWh"}] for price in _PRICES],
    "energyweekdayschedule": _WEEKDAYS,
    "energyweekendschedule": _WEEKENDS,
    "flatdemandstructure": [[{"rate": 9}], [{"rate": 12, "adj": 1.5}]],
    "flatdemandmonths": [0] * 5 + [1] * 4 + [0] * 3,
    "fixedchargefirstmeter": 8,
    "fixedchargeunits": "$/day",
}


def _energy(*tiers):
    """Each period's price times the tier's "rate"."""
    periods = [[tier | {"rate": tier["rate"] * price} for tier in tiers] for price in _PRICES]
    return TIME_OF_USE | {"energyratestructure": periods}


RECORDS = {
    "demand by period": TIME_OF_USE
    | {
        "demandratestructure": [
            [{"rate": low, "max": 90}, {"rate": high}] for low, high in ((0, 0), (2, 5), (18, 11))
        ],
        "demandweekdayschedule": _WEEKDAYS,
        "demandweekendschedule": _WEEKENDS,
    },
    "rising tiers": _energy(
        {"rate": 1, "max": 600, "unit": "kWh daily"}, {"rate": 1.5, "unit": "kWh daily"}
    ),
    "falling tiers": _energy({"rate": 1.4, "max": 30_000}, {"rate": 0.9}),
    "hours of use": _energy(
        {"rate": 1.3, "max": 200, "unit": "kWh/kW"}, {"rate": 0.7, "unit": "kWh/kW"}
    ),
    "ratchet": TIME_OF_USE | {"lookbackpercent": 0.9, "lookbackrange": 11},
    "minimum": TIME_OF_USE | {"mincharge": 4500, "minchargeunits": "$/month"},
    "net billing": _energy({"rate": 1, "max": 20_000, "sell": 0.1}, {"rate": 1.3, "sell": 0.04})
    | {"dgrules": "Net Billing Instantaneous"},
}


def tariff_of(folder, record, **options):
    path = folder / "tariff.json"
    path.write_text(record if isinstance(record, str) else json.dumps(record))
    return planning.read_tariff(path, **options)
