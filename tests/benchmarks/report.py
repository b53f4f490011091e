"""The benchmark's results as Markdown tables and two plots."""

from matplotlib.figure import Figure

from .cases import PEERS
from .targets import targets

NAMES = {
    "admm": "optimize_admm",
    "n.optimize": "n.optimize()",
    "admm-solve": "ours",
    "ipx": "IPX",
    "hipo": "HiPO",
    "piqp": "PIQP",
    "clarabel": "Clarabel",
}
SOLVE_ONLY = ("admm-solve", *PEERS)
COLOURS = dict(zip(SOLVE_ONLY, ("black", "C0", "C1", "C2", "C3"), strict=True))


def write_report(results, folder):
    tables = [markdown(["What", "Target", "Measured", "Met"], targets(results))]
    tables += [times(results), details(results), variants(results)]
    (folder / "tables.md").write_text("\n\n".join(tables) + "\n")
    plot_peers(results).savefig(folder / "speed-peers.png", dpi=110)
    years = {int(k.split()[1]): v for k, v in results.items() if k.startswith("microgrid")}
    if years:
        plot_horizon(years).savefig(folder / "speed-horizon.png", dpi=110)


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def seconds(record):
    if record is None:
        return ""
    if record["condition"] == "stopped":
        return f"more than {record['seconds']:.0f}"
    digits = 2 if record.get("seconds", 0) < 1 else 1
    return "failed" if record["failed"] else f"{record['seconds']:.{digits}f}"


def gigabytes(record):
    if "peak_bytes" not in (record or {}):
        return ""
    return "at least " * (record["condition"] == "stopped") + f"{record['peak_bytes'] / 1e9:.2f}"


def times(results):
    rows = [[case, *(seconds(runs.get(name)) for name in NAMES)] for case, runs in results.items()]
    return markdown(["Model", *NAMES.values()], rows)


def details(results):
    header = ["Model", "Variables", "Chunks", "Rounds", "Build", "Prepare", "Consensus", "Polish"]
    header += ["Error", "Violation", "Peak GB", "n.optimize() GB"]
    rows = []
    for case, runs in results.items():
        ours = runs["admm"]
        phases = ours["phases"]["build"], *ours["solver_phases"].values()
        size = [case, f"{ours['shape'][1]:,}", ours["chunks"], ours["iterations"]]
        accuracy = [f"{abs(ours[key]):.0e}" for key in ("error", "violation")]
        memory = [gigabytes(ours), gigabytes(runs.get("n.optimize"))]
        rows.append([*size, *(f"{phase:.1f}" for phase in phases), *accuracy, *memory])
    return markdown(header, rows)


def variants(results):
    rows = []
    for case, runs in results.items():
        for name, record in runs.items():
            if name not in NAMES:
                sent = record.get("bytes_sent", {}).get("rounds", 0) / record.get("iterations", 1)
                rows.append([case, name, seconds(record), f"{sent / 1e3:,.0f}" if sent else ""])
    return markdown(["Model", "Run", "Seconds", "kB per round"], rows)


def mark(axes, x, record, name):
    """A dot for a time, and an arrowhead for a solver that was stopped there."""
    if record and not record.get("failed"):
        marker = "^" if record["condition"] == "stopped" else "o"
        axes.plot(x, record["seconds"], marker, color=COLOURS[name])


def finish(figure, axes, title):
    for name, colour in COLOURS.items():
        axes.plot([], [], "o", color=colour, label=NAMES[name])
    axes.plot([], [], "^", color="grey", label="stopped: takes longer")
    axes.set(title=title, yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3, which="both", axis="y")
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return figure


def plot_peers(results):
    figure = Figure((8.5, 4.5), layout="constrained")
    axes = figure.subplots()
    cases = [case for case, runs in results.items() if any(peer in runs for peer in PEERS)]
    for x, case in enumerate(cases):
        runs = results[case]
        for shift, name in enumerate(SOLVE_ONLY):
            mark(axes, x + 0.13 * (shift - 2), runs.get(name), name)
    axes.set_xticks(range(len(cases)), cases, rotation=30, ha="right")
    axes.set_ylabel("seconds")
    return finish(figure, axes, "From the built model to a solution")


def plot_horizon(years):
    figure = Figure((8.5, 4), layout="constrained")
    axes = figure.subplots()
    for name in SOLVE_ONLY:
        solved = {k: v[name]["seconds"] for k, v in years.items() if "error" in v.get(name, {})}
        axes.plot(list(solved), list(solved.values()), color=COLOURS[name])
        for count, runs in years.items():
            mark(axes, count, runs.get(name), name)
    axes.set(xscale="log", xlabel="years of hours", ylabel="seconds")
    axes.set_xticks(list(years), list(years))
    axes.set_xticks([], minor=True)
    return finish(figure, axes, "The microgrid, from the built model to a solution")
