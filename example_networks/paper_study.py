"""The paper's study, and what the capacities of its Table II cost on the same data.

    python example_networks/paper_study.py DATA -o results

docs/planning-validation.md lists the files that the folder DATA must hold.
"""

import argparse
from pathlib import Path

import pandas as pd

from pypsa_hybrid_admm import planning

# The paper's capacities for San Antonio (Table II), in MWh and MW.
TABLE_II = {
    "flywheel": 0.5855,
    "li-ion": 3.2595,
    "pumped": 4.3051,
    "solar": 2.4985,
    "wind": 5.5192,
    "diesel": 0.9025,
}


def series_of(results: planning.Results) -> tuple[pd.Series, dict[str, pd.Series]]:
    """The load and the profiles that a plan was made for."""
    profiles = results.network.generators_t.p_max_pu
    return results.dispatch["demand"], {name: profiles[name] for name in ("solar", "wind")}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run the paper's study.")
    parser.add_argument("data", type=Path, help="folder with ercot/ and weather/tmy3/")
    parser.add_argument("-o", "--output", type=Path, default=Path("results"))
    args = parser.parse_args()

    study = Path(__file__).with_suffix(".toml")
    ours = planning.run_study(study, args.output, data_folder=args.data)
    print(ours, end="\n\n")

    theirs = planning.replay(
        TABLE_II, *series_of(ours), defaults="paper", solver={"progress": False}
    )
    theirs.write(args.output / "paper_capacities")
    print(f"With the paper's capacities:\n{theirs}")
