"""Waits in closed form, where the same crew works for as long as the customer waits.

With m others waiting ahead, the wait is a sum of exponential stages of rates s + i * theta, for i from
m down to 0: s is the crew's rate of service, and theta each customer's rate of giving up. Taken in
rising order, the stages are the events of `counts`; the wait is over when more than m have come.
"""

import math

import numpy as np

from ..._base.frozen import Floats
from .bounded import ROUNDOFF, SUM_ROUNDOFF, Bounded
from .counts import counts


class FixedCrew:
    """The waits behind a crew whose total rate is `service`. `share[m]` of the customers find m waiting."""

    def __init__(self, share: Floats, service: float, abandon_rate: float) -> None:
        self._share, self._service, self._abandon_rate = share, service, abandon_rate

    def served(self, time: float) -> Bounded:
        """The share whose service has started by this time, which may be infinite."""
        share, service, theta = self._share, self._service, self._abandon_rate
        if not service:
            return Bounded(0.0, 0.0)
        if theta:  # those who stay to be served see each stage end faster, by their own theta
            share = share * (service / (service + theta * np.arange(1.0, len(share) + 1)))
        ever = float(share.sum())
        later = _unfinished(share, service + theta, theta, time)
        return Bounded(ever - later.value, later.error + 2 * SUM_ROUNDOFF * ever)

    def waiting(self, time: float) -> Bounded:
        """The share who have neither started nor given up by this finite time."""
        exponent = min(self._abandon_rate * time, 700.0)
        value, error = _unfinished(self._share, self._service, self._abandon_rate, time)
        patient = math.exp(-exponent)
        return Bounded(patient * value, patient * (error + (exponent + 4) * ROUNDOFF * value) + 1e-300)


def _unfinished(share: Floats, rate: float, growth: float, time: float) -> Bounded:
    """The sum over m of share[m] times the chance of at most m events."""
    events = counts(rate, growth, time, len(share))
    window = share[events.first : events.end]
    at_least = np.zeros(len(events.chance))
    at_least[: len(window)] = window[::-1].cumsum()[::-1]
    at_least += share[events.end :].sum()
    value, error = events.mean(at_least)
    return Bounded(value, error + (len(window) * ROUNDOFF + SUM_ROUNDOFF) * value)
