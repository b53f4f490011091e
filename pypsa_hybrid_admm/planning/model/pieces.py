"""Puts one technology on a bus of any network, for models with several microgrids.

The network's first piece records the assumptions about money in `n.meta["planning"]`.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pypsa

from ...network.microgrid.marks import META
from ..core.horizon import check_profile
from ..core.parts import check_site
from ..core.technologies import Diesel, Renewable, Storage, Technology
from ..core.units import fields_of
from ..features.tariff.model import Prices
from ..features.years.ageing import apply_ageing
from ..features.years.owned import owned_and_new
from ..money.finance import Finance
from .assumptions import Assumptions
from .components import place_diesel, place_renewable, place_storage
from .defaults import check_assumptions, stated
from .exchange import place_shortfall, place_surplus


def add_storage(
    n: pypsa.Network,
    bus: str,
    name: str,
    storage: Storage,
    *,
    discount_rate: float | None = None,
    defaults: str | None = None,
) -> None:
    """Add the Store `name` with the Links "`name` charger" and "`name` discharger".

    With eta the root of the round trip, S' = (1 - xi) S + eta charge - delivery / eta, charge is
    at most delta S_max and delivery at most eta delta S_max. `optimize_admm` applies those limits
    unasked; give `n.optimize` the hook `add_power_ratio_constraints` for them.
    """
    _check(n, bus, storage, Storage)
    with _priced(n, discount_rate=discount_rate, defaults=defaults) as chosen:
        for piece, entry in owned_and_new(name, storage, chosen.owned_life_ratio).items():
            place_storage(n, bus, piece, entry)
            apply_ageing(n, piece, entry)


def add_renewable(
    n: pypsa.Network,
    bus: str,
    name: str,
    renewable: Renewable,
    profile: pd.Series,
    *,
    discount_rate: float | None = None,
    defaults: str | None = None,
) -> None:
    """Add the Generator `name`, which yields exactly its capacity times `profile`.

    The network needs somewhere for the surplus to go: see `add_surplus`.
    """
    _check(n, bus, renewable, Renewable)
    profile = check_profile(name, profile, n.snapshots)
    with _priced(n, discount_rate=discount_rate, defaults=defaults) as chosen:
        for piece, entry in owned_and_new(name, renewable, chosen.owned_life_ratio).items():
            place_renewable(n, bus, piece, entry, profile)
            apply_ageing(n, piece, entry)


def add_diesel(
    n: pypsa.Network,
    bus: str,
    name: str,
    diesel: Diesel,
    *,
    co2_tax: float | None = None,
    discount_rate: float | None = None,
    defaults: str | None = None,
) -> None:
    """Add the Generator `name`; `co2_tax` is per tonne."""
    _check(n, bus, diesel, Diesel)
    with _priced(n, co2_tax=co2_tax, discount_rate=discount_rate, defaults=defaults) as chosen:
        pieces = owned_and_new(name, chosen.completed(diesel), chosen.owned_life_ratio)
        for piece, entry in pieces.items():
            place_diesel(n, bus, piece, entry)


def add_shortfall(
    n: pypsa.Network,
    bus: str,
    name: str,
    shortfall_ratio: float | None = None,
    *,
    unserved_cost: float | None = None,
    annual_unserved_share: float | None = None,
    import_price: Any = None,
    defaults: str | None = None,
) -> None:
    """Let the bus fall short by at most `shortfall_ratio` times its demand in every step.

    With an `import_price` the shortfall is bought. Add the bus's loads first.
    """
    check_site(n, bus)
    chosen = check_assumptions(
        {
            "shortfall_ratio": shortfall_ratio,
            "unserved_cost": unserved_cost,
            "annual_unserved_share": annual_unserved_share,
            "import_price": import_price,
            "import_as_shortfall": import_price is not None,
            "defaults": defaults,
        }
    )
    place_shortfall(n, bus, name, chosen, Prices.of(chosen, n.snapshots).buying)


def add_surplus(
    n: pypsa.Network,
    bus: str,
    name: str,
    *,
    export_price: Any = None,
    export_limit: float = math.inf,
) -> None:
    """Give surplus a way out: dumped for free or, with a price, exported up to a limit in MW.

    A bus that exports up to a limit needs a second call, with no price, for the rest.
    """
    check_site(n, bus)
    chosen = check_assumptions({"export_price": export_price, "export_limit": export_limit})
    place_surplus(n, bus, name, Prices.of(chosen, n.snapshots).selling, export_limit)


def _check(n: pypsa.Network, bus: str, technology: Any, kind: type[Technology]) -> None:
    check_site(n, bus)
    if not isinstance(technology, kind):
        raise ValueError(f"Expected a planning.{kind.__name__}, not {type(technology).__name__}.")
    if technology.build_year:
        raise ValueError("A build_year needs the years of a project. Use planning.build_network.")


@contextlib.contextmanager
def _priced(n: pypsa.Network, **keywords: Any) -> Iterator[Assumptions]:
    """The network's record of money with these changes, for as long as one piece is added."""
    before = n.meta
    recorded = fields_of(Finance.of(n)) if META in before else {}
    chosen = check_assumptions(recorded | stated(keywords))
    n.meta = {**before, META: chosen.record()}
    try:
        yield chosen
    except BaseException:
        n.meta = before
        raise
    # A tax on one genset is not the network's.
    n.meta = {META: chosen.record() | {"co2_tax": 0.0}} | before
