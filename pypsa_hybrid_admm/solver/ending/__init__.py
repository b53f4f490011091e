"""What a solve leaves with the model, and what it tells the user."""
