"""Imports the optional packages, and says how to install one that is missing."""

from importlib import import_module
from typing import Any

from .errors import InputError

_DISTRIBUTIONS = {"dateutil": "python-dateutil"}  # where pip's name is not the module's


class MissingExtra(InputError, ImportError):
    """An optional package is not installed."""


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, which the named extra installs. `purpose` begins the error, as in "shifts need"."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise MissingExtra(
            f'{purpose} {package}: run pip install ".[{extra}]" in the pyqueue checkout '
            f"for the [{extra}] extra, or pip install {_DISTRIBUTIONS.get(package, package)}"
        ) from None
