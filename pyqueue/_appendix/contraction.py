"""Chapter III's rate of convergence for successive approximation, as in fortran/appendix/bound.f90."""

import math

from .deck import Deck


def convergence(deck: Deck, epsilon: float, first_move: float) -> tuple[float, float]:
    """The contraction modulus k of equation III.1.8, and n(epsilon) of Lemma III.2.11.

    After n sweeps the values are within C k**n / (1 - k) of the optimum. The lemma's C stands for the
    first sweep's move, which negative costs or another start can make larger.
    """
    alpha = deck.discount_rate
    # The thesis has no arrivals at K, and no sweep reads ALND(K).
    rate = float(deck.arrival_rate[:-1].max()) + deck.max_servers * deck.service_rate
    cost = float(deck.holding_cost.max() + deck.server_cost[0])
    reach = max((cost + deck.turned_away_rate * deck.lost_customer_cost) / alpha, first_move)
    return rate / (alpha + rate), _sweeps(alpha, rate, reach, epsilon)


def _sweeps(alpha: float, rate: float, reach: float, epsilon: float) -> float:
    """Equation III.2.12 in logarithms, which keep their digits when k rounds to 1."""
    if reach * (alpha + rate) <= epsilon * alpha:
        return 0
    if not rate:
        return 1
    if not epsilon or not (gain := math.log1p(alpha / rate)):
        return math.inf
    needed = (math.log(reach) + math.log(alpha + rate) - math.log(alpha) - math.log(epsilon)) / gain
    return max(1, math.ceil(needed)) if needed < math.inf else needed
