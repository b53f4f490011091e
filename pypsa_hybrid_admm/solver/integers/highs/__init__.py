"""Programs for HiGHS, and their way to the workers."""
