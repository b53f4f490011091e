"""A utility's tariff: its rates, its bill, and the rows by which the optimiser sees that bill."""
