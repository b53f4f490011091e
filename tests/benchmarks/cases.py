"""What is timed: the models, who solves each, and when a peer is stopped."""

from dataclasses import dataclass

PEERS = ("ipx", "hipo", "piqp", "clarabel")
# A peer may always take this long, so that small models get figures and not only bounds.
LEAST_SECONDS = 15.0
OTHER_WORKERS = ("admm-one-worker", "admm-solve-one-worker", "admm-processes")


@dataclass(frozen=True)
class Case:
    """A peer is stopped at these multiples of our time, end to end or for the solve alone."""

    source: tuple
    whole_multiple: float = 3.0
    solve_multiple: float = 1.0
    extra: tuple = ()
    peers: tuple = ("n.optimize", *PEERS)

    @property
    def needs_data(self):
        return self.source[0] != "ring"

    @property
    def solvers(self):
        return ("admm", "admm-solve", *self.extra, *self.peers)


CASES = {
    "small": Case(("ring", 1, 24), extra=("admm-compile",), peers=("n.optimize",)),
    "ring": Case(("ring", 3, 8760), 3, 5),
    "Belgium": Case(("file", "eur_BE_6node_168h_co2.nc")),
    "stochastic": Case(("file", "docs_stochastic_3scen_2920x3h.nc")),
    "sector coupling": Case(("file", "docs_sector_coupling_2190x4h.nc")),
    "multi-period": Case(("file", "docs_multiperiod_3x2920_co2.nc")),
    "model.energy": Case(("file", "model_energy_8760h.nc")),
    "microgrid 1": Case(("microgrid", 1), extra=("admm-first-order",)),
    "microgrid 3": Case(("microgrid", 3), 10),
    "microgrid 10": Case(("microgrid", 10), 2),
    "Morocco": Case(("file", "earth_MA_4node_2920x3h_co2.nc"), 5, 5),
    "Nigeria": Case(("file", "earth_NG_11node_2184x4h_co2zero.nc"), 3, 5),
    "Italy": Case(("file", "eur_IT_5node_8760h.nc"), 15, 5, OTHER_WORKERS),
    "France": Case(("file", "eur_FR_50node_365d.nc"), 1, 1, ("admm-processes",)),
}
