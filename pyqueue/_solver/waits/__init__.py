"""Waiting times at one station under any policy, each with a bound on its error."""

from .distribution import Waits
from .estimate import Estimate

__all__ = ["Estimate", "Waits"]
