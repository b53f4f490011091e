"""A connection to a main grid: its prices in every step, and the import."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import pypsa

from ....network.microgrid.marks import CO2, DEMAND_CHARGE
from ...core.parts import Part, add_parts
from ...money.finance import Finance, escalated
from ..years.calendar import Calendar
from .prices import price_in_steps
from .resale import refuse_resale
from .settings import TariffSettings


@dataclass(frozen=True, eq=False)
class Prices:
    """Today's prices per MWh: one number, a series on the load's steps, or None."""

    buying: Any
    selling: Any

    @classmethod
    def of(cls, settings: TariffSettings, steps: pd.Index) -> "Prices":
        given = {key: getattr(settings, key) for key in ("import_price", "export_price")}
        return cls(
            *(
                None
                if price is None
                else price_in_steps(key, price, steps, settings.tariff_timezone)
                for key, price in given.items()
            )
        )

    def in_network(self, n: pypsa.Network, calendar: Calendar) -> "Prices":
        """On the network's snapshots, as they have risen by then."""
        factor = escalated(n, Finance.of(n).grid_escalation)
        return Prices(
            *(
                None if price is None else calendar.lay_out(price) * factor
                for price in (self.buying, self.selling)
            )
        )


def add_import(n: pypsa.Network, bus: str, settings: TariffSettings, price: Any) -> None:
    """Add the Generator "import". Its cost includes the tax on the grid's CO2."""
    refuse_resale(n, bus, "import", price)
    finance = Finance.of(n)
    imports: dict[str, Any] = {"bus": bus, "p_nom": settings.import_limit, CO2: settings.grid_co2}
    imports["marginal_cost"] = price + finance.co2_tax * settings.grid_co2
    if settings.demand_charge:
        imports[DEMAND_CHARGE] = settings.demand_charge * finance.levelised(finance.grid_escalation)
    add_parts(n, "import", [Part("Generator", "import", "import", imports)], settings.grid_co2)
