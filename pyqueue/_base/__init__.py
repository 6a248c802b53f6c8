"""Helpers that every layer uses: errors, checks of input, text files, optional packages and the core."""
