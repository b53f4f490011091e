"""The grid connection and its bill. Its rows are in `network/microgrid/`."""
