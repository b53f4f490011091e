"""A solve in which each worker has one window of the horizon, and nobody has the whole model."""
