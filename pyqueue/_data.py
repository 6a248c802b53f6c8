"""Locates the files that ship with the package."""

from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path


def thesis_fixtures() -> Traversable:
    """fixtures/thesis, which the build copies into the package."""
    installed = files("pyqueue") / "_fixtures" / "thesis"
    return installed if installed.is_dir() else Path(__file__).parents[1] / "fixtures" / "thesis"
