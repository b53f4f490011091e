"""From a linopy model to arrays, and back."""
