"""The interior-point method. It sees its linear algebra through `interface.NewtonSystem` alone."""
