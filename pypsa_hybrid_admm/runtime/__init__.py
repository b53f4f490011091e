"""Where the chunks run, and what a run reports and saves."""
