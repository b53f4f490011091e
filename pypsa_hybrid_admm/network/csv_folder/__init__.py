"""PyPSA's CSV folders, as it wrote them or as people and spreadsheets have edited them."""

from .reading import read_csv_folder

__all__ = ["read_csv_folder"]
