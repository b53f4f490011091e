"""The bundled example, which is also the study that a planner starts from."""

import importlib.resources
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..report.drafts import drafting, exchange


def write_study(folder: str | PathLike[str]) -> Path:
    """Write a commented study, with a load and a weather file that it runs on; return its path.

    No file is overwritten.
    """
    folder = Path(folder)
    sources = {
        "study.toml": importlib.resources.files(__package__) / "example.toml",
        "sand_point_tmy3.csv": importlib.resources.files("pvlib") / "data" / "703165TY.csv",
    }
    contents = {name: source.read_bytes() for name, source in sources.items()}
    contents["synthetic_load.csv"] = synthetic_load().to_csv(lineterminator="\n").encode()
    for name in contents:
        if (folder / name).exists():
            raise ValueError(f"{folder / name} exists already. Choose another folder.")
    with drafting(folder) as draft:
        for name, content in contents.items():
            (draft / name).write_bytes(content)
        exchange(folder, draft, out=[], into=list(contents))
    return folder / "study.toml"


def synthetic_load() -> pd.Series:
    """A made-up year of a northern harbour town, in kW: morning and evening peaks, dark winters."""
    index = pd.date_range("2023-01-01", periods=8760, freq="h", name="time")
    hour, day = index.hour.to_numpy(), index.day_of_year.to_numpy()

    def peak(at: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - at) / width) ** 2))

    daily = 0.75 + 0.25 * peak(9, 3) + 0.15 * peak(13, 3) + 0.45 * peak(18.5, 3)
    seasonal = 1 + 0.18 * np.cos(2 * np.pi * (day - 15) / 365)
    weekly = np.where(index.day_of_week < 5, 1.03, 0.93)
    # Periods that share no multiple stand in for weather, the same on every machine.
    spells = 1 + sum(0.025 * np.sin(np.arange(8760) / period) for period in (1.7, 13.1, 41.3))
    load = daily * seasonal * weekly * spells
    return pd.Series(500 * load / load.mean(), index, name="synthetic load (kW)").round(1)
