"""The kernels in use: those of fortran/forecast/ if the core was built, or else their twins in numpy."""

from typing import TYPE_CHECKING

from ..._base.backend import COMPILED, core
from . import pure

active = core.forecast if TYPE_CHECKING or COMPILED else pure
