"""What the readers of all weather formats share."""
