"""Consensus with each chunk's own curvature as its penalty."""
