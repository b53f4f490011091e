"""Solve long PyPSA horizons in parallel chunks."""
