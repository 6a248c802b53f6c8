"""Where one station ends up under a policy on its queue length."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._frozen import Flags, Floats, Integers
from ..solution import LongRun, Means, steady_state
from ..traffic import Traffic
from . import finite
from .queue import Queue, average_cost, departures, probabilities

if TYPE_CHECKING:
    from ..._gateways.station import Station as Kernels


class Course(NamedTuple):
    """A station with all its decisions made, over the reported states."""

    queue: Queue  # with the arrivals that are let in, and the price of the others
    offered: Floats  # the rate of all arrivals
    admit: Flags
    action: Integers
    level: NDArray[Any]  # the crew paid, or the rate

    def busy(self, first: int, end: int) -> NDArray[Any]:
        action = self.action[first:end]
        if self.queue.per_state:
            return action
        return ((np.arange(first, end) > 0) & (self.queue.rate[action] > 0)).astype(np.int32)

    def steps(self, first: int, end: int) -> Floats:
        """The starts from each state to the next, negative for those on the way back; a speed-up is one."""
        rise = np.diff(self.level[first:end]).astype(np.float64)
        return rise if self.queue.per_state else np.sign(rise)


def long_run(kernels: "Kernels", course: Course) -> LongRun:
    """Each step down undoes a step up, so the flow up from each state gives the changes both ways."""
    queue = course.queue
    whole = probabilities(kernels, queue, course.action)
    first, end = int((whole > 0).argmax()), len(whole) - int((whole[::-1] > 0).argmax())
    p, x, busy = whole[first:end], np.arange(first, end), course.busy(first, end)
    arriving, admit = p * course.offered[first:end], course.admit[first:end]
    up, steps = (arriving * admit)[:-1], course.steps(first, end)
    admitted, in_queue, at_work = (
        float(arriving[admit].sum()),
        float((p * (x - busy)).sum()),
        float((p * busy).sum()),
    )
    means = Means(
        in_system=float((p * x).sum()),
        in_queue=in_queue,
        busy=at_work,
        paid=float((p * course.level[first:end]).sum()) if queue.per_state else 1.0,
        admitted=admitted,
        lost=float(arriving[~admit].sum()),
        delayed=float(up[busy[1:] < x[1:]].sum()),
        abandoned=queue.abandon_rate * in_queue,
        served=float((p * queue.rate[busy]).sum()) if queue.abandon_rate else admitted,
        crew_changes=2 * float(up[steps != 0].sum()),
        starts=float((up * np.abs(steps)).sum()),
    )
    return LongRun(average_cost(queue, course.action, whole), steady_state(whole, means))


def discounted_starts(kernels: "Kernels", course: Course, discount: float) -> float:
    """The cost of a queue that pays for nothing but its starts, and for the first crew at once."""
    queue, steps = course.queue, course.steps(0, len(course.action))
    rate = np.append(queue.arrival[:-1] * np.maximum(steps, 0), 0)
    rate[1:] += departures(queue, course.action)[1:] * np.maximum(-steps, 0)
    counting = queue._replace(
        holding=rate, cost=np.zeros(len(queue.cost)), idle=0, shortage=0, rules=queue.rules * [1, 0, 1, 1]
    )
    first = finite.evaluate(kernels, counting, discount, course.action).difference[0]
    return float((rate[0] + queue.arrival[0] * first) / discount + queue.per_state * course.level[0])


def traffic(kernels: "Kernels", course: Course) -> Traffic:
    queue, busy = course.queue, course.busy(0, len(course.action))
    return Traffic(
        probability=probabilities(kernels, queue, course.action)[:, None],
        arrival=course.offered,
        admit=course.admit[:, None],
        column=np.zeros((len(busy), 1), np.int32),
        busy=busy[:, None],
        service=(queue.rate[course.action] * (busy > 0))[:, None],
        startup=np.zeros((len(busy), 1)),
        abandon_rate=queue.abandon_rate,
    )
