"""The layouts in which utilities hand out a meter's readings."""
