"""The project's years: growth, stages, ageing, and equipment that is there already."""
