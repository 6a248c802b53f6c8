"""Finds the compiled core, and chooses between it and the pure-Python path."""

import sys
from enum import IntEnum
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Literal

import numpy as np

from .errors import InputError, SolverError, warn

Backend = Literal["fortran", "python"]

_REINSTALL = "reinstall with pip's --force-reinstall --no-cache-dir"


class Status(IntEnum):
    """The codes of fortran/kinds.f90."""

    DONE = 0
    RUNNING = 1
    PAUSED = 2
    OVERFLOW = 3
    SINGULAR = 4


def _load() -> tuple[ModuleType | None, ImportError | None]:
    """The core; or else, if one is there but does not load, the error."""
    failure = None
    simd = np.show_config(mode="dicts").get("SIMD Extensions", {})
    features = {*simd.get("baseline", ()), *simd.get("found", ())}
    for name in ("_core_avx2", "_core") if features & {"AVX2", "X86_V3"} else ("_core",):
        try:
            return import_module(f"pyqueue.{name}"), None
        except ImportError as error:
            if not (isinstance(error, ModuleNotFoundError) and error.name == f"pyqueue.{name}"):
                failure = error
    return None, failure


if TYPE_CHECKING:
    from .. import _core

    core = _core
    _failure: ImportError | None
else:
    core, _failure = _load()

COMPILED = core is not None


def use_fortran(backend: str | None) -> bool:
    """Whether to run the compiled core. None means yes, if it was built."""
    if backend is None:
        if not COMPILED:
            _announce_pure_python()
        return COMPILED
    if backend not in ("fortran", "python"):
        raise InputError(f"backend: must be 'fortran' or 'python', not {backend!r}")
    if backend == "fortran":
        require_core("backend 'fortran'")
    return backend == "fortran"


def require_core(user: str) -> None:
    if not COMPILED:
        raise SolverError(f"{user} needs the compiled Fortran core: {_remedy()}")


@cache
def _announce_pure_python() -> None:
    warn(f"running on the pure-Python path; for the fast Fortran one, {_remedy()}")


def _remedy() -> str:
    if _failure is not None:
        return f"mend the error in loading the core that was built ({_failure}), or {_REINSTALL}"
    notes = (Path(folder, "_unbuilt.txt") for folder in sys.modules["pyqueue"].__path__)  # see meson.build
    step = next((note.read_text().strip() for note in notes if note.is_file()), "install gfortran")
    return f"{step}, then {_REINSTALL}"
