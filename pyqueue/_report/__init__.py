"""Presents results: a summary in text or HTML, JSON and CSV, and pictures."""
