"""A folder for each feature, with its settings, its model, its control and its results."""
