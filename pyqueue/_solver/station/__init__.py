"""Solves the one-station models, on the kernels of fortran/solver/station or their Python twins."""

from typing import TYPE_CHECKING

from ..._base.backend import core

if TYPE_CHECKING:
    from ..._gateways.station import Kernels


def kernels(fortran: bool) -> "Kernels":
    """The compiled kernels, or their twins in Python."""
    if fortran:
        return core.station
    from .pure import PureKernels

    return PureKernels()
