"""The speed targets, and how the benchmark's results stand against them."""

from .cases import PEERS

SINGLE_NODE = ("stochastic", "sector coupling", "multi-period", "model.energy")
SINGLE_NODE += ("microgrid 1", "microgrid 3", "microgrid 10")


def targets(results):
    """Rows of what, target, figure and verdict, for the targets whose runs exist."""

    def faster(what, case, ours, others, times):
        runs = results.get(case, {})
        rivals = [runs[name] for name in others if name in runs and not runs[name].get("failed")]
        if not rivals:
            return
        best = min(rivals, key=lambda record: record["seconds"])
        ratio = round(best["seconds"] / runs[ours]["seconds"], 6)
        figure = "more than " * (best["condition"] == "stopped") + f"{ratio:.3g} times"
        target = "no slower" if times == 1 else f"{times} times faster"
        yield f"{case}, {what}", target, figure, verdict(ratio >= times, runs[ours])

    def compared(what, key, ours, other, most, unit="times"):
        ours, other = (results.get(case, {}).get(solver) for case, solver in (ours, other))
        if ours and other and not other.get("failed"):
            value = ours[key] / other[key] if unit == "times" else ours[key] - other[key]
            figure = "less than " * (other["condition"] == "stopped") + f"{value:.2f} {unit}"
            yield what, f"at most {most} {unit}", figure, verdict(value <= most, ours)

    for case, times in (("Italy", 15), ("microgrid 3", 10)):
        yield from faster("against `n.optimize()`", case, "admm", ["n.optimize"], times)
    for case, times in (("Italy", 5), ("Morocco", 5), ("Nigeria", 5), ("France", 1)):
        yield from faster("solve only, against the fastest peer", case, "admm-solve", PEERS, times)
    for case in SINGLE_NODE:
        yield from faster("solve only, against PIQP", case, "admm-solve", ["piqp"], 1)
    for scope, ours in (("end to end", "admm"), ("solve only", "admm-solve")):
        yield from faster(
            f"{scope}, against one worker", "Italy", ours, [f"{ours}-one-worker"], 1.5
        )
    years = ("microgrid 10", "admm"), ("microgrid 1", "admm")
    yield from compared("Time, ten years against one", "seconds", *years, 13)
    yield from compared("Memory, ten years against one", "peak_bytes", *years, 11)
    italy = ("Italy", "admm"), ("Italy", "n.optimize")
    yield from compared("Memory on Italy, against `n.optimize()`", "peak_bytes", *italy, 1)
    small, native, first = (("small", name) for name in ("admm", "n.optimize", "admm-compile"))
    yield from compared("A small model, beyond `n.optimize()`", "seconds", small, native, 1, "s")
    yield from compared("Compiling on first use", "seconds", first, small, 20, "s")


def verdict(is_met, ours):
    return "yes" if is_met and not ours["failed"] else "**no**"
