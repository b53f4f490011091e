"""A program in chunks, and each worker's share of them."""
