"""Twenty years of a village: growth, stages, ageing, a loan, and the lender's workbook.

    python example_networks/growing_village.py [RESULTS]

The study is growing_village.toml, on the data of off_grid_village.py.
"""

import runpy
import sys
import tempfile
from pathlib import Path

from pypsa_hybrid_admm import planning

STUDY = Path(__file__).with_suffix(".toml")
write_data = runpy.run_path(str(STUDY.with_name("off_grid_village.py")))["write_data"]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data:
        write_data(Path(data))
        print(planning.run_study(STUDY, (sys.argv[1:] or ["results"])[0], data_folder=data))
