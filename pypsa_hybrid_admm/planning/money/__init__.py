"""Discounting, purchases, the project's cash flow and the owner's."""
