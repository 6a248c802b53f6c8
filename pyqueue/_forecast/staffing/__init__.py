"""Chooses a crew for each period."""
