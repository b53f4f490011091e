"""Consensus ADMM with a diagonal penalty, as in the paper."""
