"""What is timed: the models, who solves each, and when another solver is stopped."""

from dataclasses import dataclass, field

OURS, RELEASE, NATIVE = "ours", "release", "n.optimize"
PEERS = ("ipx", "hipo", "piqp", "clarabel")
RIVALS = (RELEASE, "ipx", "hipo")
# Our own runs with other options.
VARIANTS = {
    "one-worker": {"n_workers": 1},
    "one-chunk": {},
    "processes": {},
    "first-order": {"method": "first-order"},
    "compile": {},
}
RUNS = (OURS, RELEASE, *VARIANTS, NATIVE, *PEERS)
# Another solver may always take this long, so that small models get figures and not only bounds.
LEAST_SECONDS = 15.0


@dataclass(frozen=True)
class Case:
    """Others are stopped at these multiples of our time: end to end, or for the solve alone."""

    source: tuple
    whole_multiple: float = 3.0
    solve_multiple: float = 1.0
    extra: tuple = ()
    others: tuple = (RELEASE, NATIVE, *PEERS)
    for_model: dict = field(default_factory=dict)
    snapshots: int | None = None
    optimum: float | None = None
    is_integer: bool = False

    @property
    def needs_data(self):
        return self.source[0] in ("file", "eur", "microgrid")

    @property
    def runs(self):
        return [run for run in RUNS if run in (OURS, *self.extra, *self.others)]


def sectors(*arguments, optimum=None, others=(), extra=()):
    """The arguments are nodes, hours in a step and, if not the default, the seed."""
    source = ("sectors", *arguments)
    return Case(source, solve_multiple=10, extra=extra, others=others, optimum=optimum)


def eur(region, step, optimum, others=(RELEASE,)):
    """With PyPSA-Eur's real sector structure. HiGHS confirms the optimum of Italy in weeks."""
    source = ("eur", f"eur_{region}_sectors_{step}.nc")
    return Case(source, solve_multiple=3, others=others, optimum=optimum)


def relaxed(file, snapshots=None):
    return Case(
        ("file", file),
        extra=("one-chunk",),
        others=(),
        for_model={"linearized_unit_commitment": True},
        snapshots=snapshots,
    )


def whole(*source):
    return Case(source, whole_multiple=5, others=(NATIVE,), is_integer=True)


GROUPS = {
    "power": {
        "small": Case(("ring", 1, 24), extra=("compile",), others=(RELEASE, NATIVE)),
        "ring": Case(("ring", 3, 8760), 3, 5),
        "Belgium": Case(("file", "eur_BE_6node_168h_co2.nc")),
        "stochastic": Case(("file", "docs_stochastic_3scen_2920x3h.nc")),
        "sector coupling": Case(("file", "docs_sector_coupling_2190x4h.nc")),
        "multi-period": Case(("file", "docs_multiperiod_3x2920_co2.nc")),
        "model.energy": Case(("file", "model_energy_8760h.nc")),
        "microgrid 1": Case(("microgrid", 1), extra=("first-order",)),
        "microgrid 3": Case(("microgrid", 3), 10),
        "microgrid 10": Case(("microgrid", 10), 2),
        "Morocco": Case(("file", "earth_MA_4node_2920x3h_co2.nc"), 5, 5),
        "Nigeria": Case(("file", "earth_NG_11node_2184x4h_co2zero.nc"), 3, 5),
        "Italy": Case(("file", "eur_IT_5node_8760h.nc"), 15, 5, ("one-worker", "processes")),
        "France": Case(("file", "eur_FR_50node_365d.nc"), 1, 1, ("processes",)),
    },
    # The optima are those of release 0.1.0, of both it and HiGHS, and of IPX.
    "sectors": {
        "10-24h": sectors(10, 24, optimum=6.621664491e10, others=RIVALS, extra=("processes",)),
        "20-168h": sectors(20, 168, optimum=2.136012450e11, others=RIVALS),
        "50-168h": sectors(50, 168, optimum=5.044636740e11, others=("ipx", "hipo")),
        "50-24h": sectors(50, 24),
        "10-3h": sectors(10, 3),
        "10-24h seed 1": sectors(10, 24, 1),
        "5-12h seed 2": sectors(5, 12, 2),
        "35-168h seed 3": sectors(35, 168, 3),
    },
    "eur": {
        "Italy sectors 168h": eur("IT_5node", "168h", 56_122_404_168.4, (RELEASE, *PEERS)),
        "Italy sectors 24h": eur("IT_5node", "24h", 57_231_080_266.6, (RELEASE, *PEERS)),
        "Italy sectors 3h": eur("IT_5node", "3h", 62_517_759_343.9),
        "France sectors 168h": eur("FR_50node", "168h", 64_110_841_894.6),
        "France sectors 24h": eur("FR_50node", "24h", 65_668_511_327.4),
    },
    "relaxed": {
        "RTS 48h relaxed": relaxed("rts_commitment_48h.nc"),
        "RTS 4 weeks relaxed": relaxed("rts_commitment_4weeks.nc"),
        "GB 12 relaxed": relaxed("gb_unit_commitment.nc", 12),
        "GB 144 relaxed": relaxed("gb_unit_commitment.nc"),
    },
    "integers": {
        "RTS 48h": whole("file", "rts_commitment_48h.nc"),
        "RTS 4 weeks": whole("file", "rts_commitment_4weeks.nc"),
        **{f"units {hours}h": whole("whole_units", hours) for hours in (2190, 8760)},
        "GB 144": whole("file", "gb_unit_commitment.nc"),
    },
}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}
