"""Finds the compiled core, and chooses between it and the pure-Python path."""

from enum import IntEnum
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Literal

import numpy as np

from ._errors import InputError, SolverError, warn

Backend = Literal["fortran", "python"]

HOW_TO_COMPILE = "install gfortran, then reinstall with pip's --force-reinstall --no-cache-dir"


class Status(IntEnum):
    """The codes of fortran/kinds.f90."""

    DONE = 0
    RUNNING = 1
    PAUSED = 2
    OVERFLOW = 3
    SINGULAR = 4


def _load() -> ModuleType | None:
    simd = np.show_config(mode="dicts").get("SIMD Extensions", {})
    features = {*simd.get("baseline", ()), *simd.get("found", ())}
    for name in ("_core_avx2", "_core") if features & {"AVX2", "X86_V3"} else ("_core",):
        try:
            return import_module(f"pyqueue.{name}")
        except ImportError:
            continue
    return None


if TYPE_CHECKING:
    from . import _core

    core = _core
else:
    core = _load()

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
        raise SolverError(f"{user} needs the compiled Fortran core: {HOW_TO_COMPILE}")


@cache
def _announce_pure_python() -> None:
    warn(f"running on the pure-Python path; for the fast Fortran one, {HOW_TO_COMPILE}")
