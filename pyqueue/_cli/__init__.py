"""The `pyqueue` command."""
