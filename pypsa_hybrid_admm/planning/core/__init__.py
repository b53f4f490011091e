"""What all of the planner shares: checked values, units, technologies and network parts."""
