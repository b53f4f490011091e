"""Plans and bounds from the integer programs of single chunks."""
