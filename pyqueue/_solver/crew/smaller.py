"""Smaller stations whose optimum is a good first policy. They decide the speed, and never the answer."""

import numpy as np
from numpy.typing import NDArray

from .station import Rule, Station

_STRIDE = 4
_FEWEST_CREWS = 32  # that are worth a coarse start
_FEWEST_STATES = 2000  # that are worth a short one


def shortened(station: Station, discount: float) -> Station | None:
    """The first rows, where most policies take all their steps. One who overflows is priced as if served
    only when the largest crew has cleared the queue."""
    terms = station.terms
    last = 5 * terms.top // 2 + 16
    if station.last < 2 * last or station.last * station.shape[1] < _FEWEST_STATES:
        return None
    arrival, holding = station.arrival[: last + 1], station.holding[: last + 1]
    leaving = discount + terms.abandon + max(terms.service * terms.top - float(arrival[-1]), 0) / last
    if not leaving:
        return None
    short = Station(arrival, holding, station.refusal[: last + 1], station.wage, terms)
    rate = float(arrival[-1]) * (float(holding[-1]) - float(holding[-2]) + terms.waiting) / leaving
    short.refusal[-1] = min(rate, short.refusal[-1]) if terms.chooses else rate
    return short


def coarsened(station: Station) -> Station | None:
    """Customers and servers come in groups."""
    terms, (rows, crews) = station.terms, station.shape
    if min(terms.top - terms.least, rows) < _FEWEST_CREWS:
        return None
    x, s = _kept(rows), _kept(crews)
    grouped = terms._replace(
        waiting=terms.waiting * _STRIDE,
        start=terms.start * _STRIDE,
        stop=terms.stop * _STRIDE,
        least=-(-terms.least // _STRIDE),
        top=len(s) - 1,
    )
    return Station(
        station.arrival[x] / _STRIDE, station.holding[x], station.refusal[x], station.wage[s], grouped
    )


def refined(coarse: Rule, station: Station) -> Rule:
    """Each state does as the nearest coarse one."""
    rows, crews = station.shape
    x, s = ((np.arange(count) + _STRIDE // 2) // _STRIDE for count in station.shape)
    keeps = coarse.policy == np.arange(coarse.policy.shape[1])
    wanted = np.where(keeps, -1, _kept(crews)[coarse.policy]).astype(np.int32).T[s][:, x]
    own = np.maximum(np.arange(crews, dtype=np.int32), station.terms.least)[:, None]
    admit = coarse.admit.T[s][:, np.minimum(x, len(keeps) - 2)]
    return Rule(np.where(wanted < 0, own, wanted).T, admit.T).closed(rows - 1)


def _kept(count: int) -> NDArray[np.intp]:
    return np.minimum(np.arange(0, count + _STRIDE - 1, _STRIDE), count - 1)
