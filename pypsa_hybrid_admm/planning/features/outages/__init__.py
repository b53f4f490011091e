"""Times without the grid, and the storage that is kept for them."""
