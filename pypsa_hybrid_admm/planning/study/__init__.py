"""Study files: their format, reading the files that they name, and running them."""
