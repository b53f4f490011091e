"""A connection to a main grid: its prices in every step, and the import."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import pypsa

from ....network.microgrid.marks import CO2, DEMAND_CHARGE, META
from ....network.microgrid.tariff.connection import TARIFF, tariff_record
from ....network.microgrid.tariff.rates import Schedule
from ...core.horizon import HOUR
from ...core.parts import Part, add_parts
from ...money.finance import Finance, escalated
from ..years.calendar import Calendar
from .prices import price_in_steps
from .resale import refuse_negative
from .settings import TariffSettings


@dataclass(frozen=True, eq=False)
class Prices:
    """Today's prices per MWh: one number, a series on the load's steps, or None.

    Of a tariff they are those of the first tier.
    """

    buying: Any
    selling: Any

    @classmethod
    def of(cls, settings: TariffSettings, steps: pd.Index) -> "Prices":
        buying, selling = (
            None if price is None else price_in_steps(key, price, steps, settings.tariff_timezone)
            for key, price in (
                ("import_price", settings.import_price),
                ("export_price", settings.export_price),
            )
        )
        if (schedule := schedule_of(settings, steps)) is not None:
            buying, credit = (
                pd.Series(schedule.by_step(each[schedule.month, schedule.energy_period]), steps)
                for each in schedule.first_prices
            )
            sells = any(
                tier.sell_price for tiers in schedule.tariff.energy.periods for tier in tiers
            )
            if sells or schedule.tariff.metering == "net_metering":
                selling = credit
        return cls(buying, selling)

    def in_network(self, n: pypsa.Network, calendar: Calendar) -> "Prices":
        """On the network's snapshots, as they have risen by then."""
        factor = escalated(n, Finance.of(n).grid_escalation)
        return Prices(
            *(
                None if price is None else calendar.lay_out(price) * factor
                for price in (self.buying, self.selling)
            )
        )


def schedule_of(settings: TariffSettings, steps: pd.Index) -> Schedule | None:
    if (tariff := settings.rates) is None:
        return None
    hours = (steps[1] - steps[0]) / HOUR if isinstance(steps, pd.DatetimeIndex) else 1.0
    return Schedule.of(tariff, steps, hours, settings.tariff_timezone)


def add_import(n: pypsa.Network, bus: str, settings: TariffSettings, price: Any) -> None:
    """Add the Generator "import". Its cost includes the tax on the grid's CO2."""
    refuse_negative(price)
    finance = Finance.of(n)
    if (tariff := settings.rates) is not None:
        levelised, sells = (
            finance.levelised(finance.grid_escalation),
            settings.export_price is not None,
        )
        n.meta[META][TARIFF] = tariff_record(tariff, settings.tariff_timezone, levelised, sells)
    imports: dict[str, Any] = {"bus": bus, "p_nom": settings.import_limit, CO2: settings.grid_co2}
    imports["marginal_cost"] = price + finance.co2_tax * settings.grid_co2
    if settings.demand_charge:
        imports[DEMAND_CHARGE] = settings.demand_charge * finance.levelised(finance.grid_escalation)
    add_parts(n, "import", [Part("Generator", "import", "import", imports)], settings.grid_co2)
