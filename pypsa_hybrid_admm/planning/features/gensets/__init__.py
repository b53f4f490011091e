"""Whole gensets, and when gensets may run. Cuts are in `network/microgrid/rounding.py`."""
