"""`build="workers"`: each worker has PyPSA build the rows of its own window."""
