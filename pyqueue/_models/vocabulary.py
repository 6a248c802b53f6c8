"""The trades' words for our keys, so that an unknown key's error can point to the right one."""

from collections.abc import Collection

from .._base.checks import nearest

# For each word, the advice for the first of these keys that the model has.
_HANDLE_TIME = {
    "service_time": 'the handle time is service_time, such as "4 min"',
    "repair_time": "use repair_time",
}
_CALLS = {
    "arrivals": "the calls in each period are arrivals",
    "arrival_rate": 'the calls are arrival_rate, such as "200/hour"',
}
_AGENTS = {
    "servers": "give servers to evaluate a crew for each period, or max_servers to limit the plan",
    "max_servers": "give max_servers for the largest crew, or ask about one with --crew or pq.fixed_crew",
}
_OCCUPANCY = {"targets": 'its ceiling is targets.utilisation, such as "85%"'}
_SERVICE_LEVEL = {"targets": 'give targets.service_level, such as "80%", and targets.within, such as "20 s"'}
_ADVICE = {
    **dict.fromkeys(["aht", "handle_time", "average_handle_time"], _HANDLE_TIME),
    **dict.fromkeys(["calls", "volume", "calls_per_hour"], _CALLS),
    **dict.fromkeys(["agents", "staff", "crew", "servers"], _AGENTS),
    **dict.fromkeys(["occupancy", "max_occupancy", "utilization"], _OCCUPANCY),
    **dict.fromkeys(["sla", "sl"], _SERVICE_LEVEL),
    **{word: {"shifts": "it belongs in the table targets, under [targets]"} for word in ("over", "floor")},
    "asa": {"targets": 'the ceiling on the average speed of answer is targets.mean_wait, such as "20 s"'},
    "mtbf": {
        "failure_time": 'the mean time between failures is failure_time, such as "200 h"',
        "arrival_rate": 'it is failure_time, in model = "machine-repair"',
    },
    "uptime": {"targets": 'the least share of machines running is targets.availability, such as "98%"'},
    "policy": {"rule": "the rule in use is rule, such as {base = 2, add_at = [7]}"},
    "mttr": {"repair_time": 'the mean time to repair is repair_time, such as "10 h"'},
}


def translation(word: str, keys: Collection[str]) -> str | None:
    """How a model with these keys says a word of the trade, if it is one."""
    return next((advice for key, advice in _ADVICE.get(word.lower(), {}).items() if key in keys), None)


def advice(word: str, keys: Collection[str]) -> str:
    """The end of the message about an unknown key: its translation, the key it misspells, or all keys."""
    return translation(word, keys) or nearest(word, keys)
