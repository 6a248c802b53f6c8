"""The ways of showing a policy, and the one place that chooses among them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from ..._report.document import Picture
from . import plots, policy, review
from .facts import Facts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class View(NamedTuple):
    """How the policy of one shape of state becomes text, a picture and a row of a sweep."""

    describe: Callable[[Facts], policy.Description]
    draw: Callable[["Figure", Facts], None]
    inches: tuple[float, float]
    curves: Callable[[Facts], list[NDArray[Any]]]  # the policy along each queue length that a sweep lists


_BY_QUEUE_LENGTH = View(policy.by_queue_length, plots.one_station, (12, 3.7), policy.own_queues)
_BY_THRESHOLDS = View(policy.by_thresholds, plots.crew_in_state, (12, 5.2), policy.extreme_crews)
_AT_REVIEWS = _BY_THRESHOLDS._replace(describe=review.describe)
_FOUR_STATES = View(policy.by_named_states, plots.two_stations, (10, 7.6), policy.own_queues)
_TWO_STATIONS = View(policy.by_maps, plots.two_stations, (10, 7.6), policy.own_queues)
_MANY_STATIONS = View(policy.by_station, plots.many_stations, (12, 3.7), policy.own_queues)


def view_of(facts: Facts) -> View:
    outline = facts.outline
    if outline.crew_in_state:
        return _AT_REVIEWS if outline.review_time else _BY_THRESHOLDS
    if len(outline.capacities) == 1:
        return _BY_QUEUE_LENGTH
    if outline.by_rate:
        return _FOUR_STATES
    return _TWO_STATIONS if len(outline.capacities) == 2 else _MANY_STATIONS


def picture(facts: Facts) -> Picture:
    view = view_of(facts)

    def draw(figure: "Figure") -> None:
        view.draw(figure, facts)
        if facts.solution.failure:
            figure.suptitle("Not converged")

    return Picture(f"{policy.title(facts)}, and its steady state", view.inches, draw)
