"""A controller that runs a design step by step, blind to the load and weather to come."""
