"""What a point proves about a program."""
