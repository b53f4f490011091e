"""A linopy model as arrays and back: presolve, scaling and horizon chunks."""
