"""Locates the files that ship with the package."""

from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path


def examples() -> dict[str, Traversable]:
    """The model files, decks and scripts that `pyqueue example` offers, by name."""
    found = [*(files("pyqueue") / "examples").iterdir(), *thesis_fixtures().iterdir()]
    found.sort(key=lambda file: (file.name.endswith(".deck"), file.name))
    return {
        file.name.partition(".")[0]: file for file in found if file.name.endswith((".toml", ".deck", ".py"))
    }


def thesis_fixtures() -> Traversable:
    """fixtures/thesis, which the build copies into the package."""
    installed = files("pyqueue") / "_fixtures" / "thesis"
    return installed if installed.is_dir() else Path(__file__).parents[2] / "fixtures" / "thesis"
