"""Run the Python examples of the README and the docs: python -m tests.manual [PAGE.md ...]

A page's examples share their names. The files and names that they leave to the reader are made up
here, and short. Only the recipe for SLURM is left out.
"""

import contextlib
import json
import re
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pypsa

import pypsa_hybrid_admm
from example_networks import ring
from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.study.example import write_study

from .helpers import input_files, tariffs
from .helpers.local_cluster import LocalProcesses
from .helpers.microgrids import made_up_series
from .helpers.networks import build
from .planning.inputs.meters.test_exports import espi, feed

ROOT = Path(__file__).parents[1]


def write_inputs():
    days = input_files.hours("2023-01-01", 120)
    texts = {
        "site.epw": input_files.epw(days),
        "nsrdb_2022.csv": input_files.nsrdb(input_files.hours("2022-12-29", 72)),
        "nsrdb_2023.csv": input_files.nsrdb(days),
        "green_button.xml": feed(espi(1, 1), espi(11, 19)),
        "ramp.csv": ["load", *map(str, range(100, 220))],
        "record.json": [json.dumps(tariffs.TIME_OF_USE)],
    }
    for name, lines in texts.items():
        Path(name).write_text("\n".join(lines))
    load = 300 * made_up_series(72, start="2023-01-01")[0].rename("Load").rename_axis("time")
    load.to_csv("meter.csv")
    load.to_excel("meter.xlsx")
    sun = 200 * np.clip(np.cos((load.index.hour - 12) / 12 * np.pi) - 0.5, 0, None)
    pd.DataFrame({"Pyranometer 2": sun, "Anemometer (km/h)": load / 12}).to_csv("mast.csv")
    island = write_study("island").with_name("synthetic_load.csv")
    island.write_text("".join(island.read_text().splitlines(keepends=True)[:73]))
    n = ring.build(hours=48)
    n.export_to_netcdf("base_s_5_elec.nc")
    n.optimize(log_to_console=False)
    n.export_to_netcdf("solved.nc")


def names_for(page, stack):
    load, renewables = made_up_series(1008 if page == "planning-model.md" else 48)
    names = {"pypsa": pypsa, "pypsa_hybrid_admm": pypsa_hybrid_admm, "planning": planning}
    names |= {"load": load, "renewables": renewables, "n": pypsa.Network("solved.nc")}
    names |= {"other_year": ring.build(hours=48), "caps": [1500, 1000]}
    measured = planning.read_series("island/synthetic_load.csv")
    names |= {"year_1": measured[:24], "year_2": measured[24:]}
    if page == "integers.md":
        names["n"] = build("co2_cap")[0]
    if page == "troubleshooting.md":
        names["n"].global_constraints["constant"] = -1.0
        names["n"].optimize_admm()
    if page == "clusters.md":
        processes = stack.enter_context(contextlib.closing(LocalProcesses(Path.cwd())))
        processes.fill_to(2)
        names |= {"client": processes.client, "hook": lambda n, snapshots: None}
    return names


def run(page):
    examples = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    examples = [text for text in examples if "SLURM" not in text]
    with contextlib.ExitStack() as stack:
        stack.enter_context(patch.object(ring, "build", partial(ring.build, hours=48)))
        names = names_for(page.name, stack) if examples else {}
        for text in examples:
            exec(compile(text, page.name, "exec"), names)
    print(f"{page.name}: {len(examples)} examples ran.")


if __name__ == "__main__":
    pypsa.options.general.allow_network_requests = False
    given = [Path(name).absolute() for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        for each in given or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
            run(each)
