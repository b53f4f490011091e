"""Operating reserve. Its rows are in `network/microgrid/reserve.py`."""
