"""Card decks and `ServerControl` describe the same queue; these turn each into the other."""

import numpy as np

from .._base.errors import InputError
from .._models.station import ServerControl
from .deck import Deck

_SINCE_1982: dict[str, object] = {
    **dict.fromkeys(["start_cost", "stop_cost", "startup_time", "review_time", "waiting_room", "patience"]),
    **dict.fromkeys(["min_servers", "waiting_cost", "admission_control"], 0),
    "targets": {},
}


def deck_keywords(deck: Deck) -> dict[str, object]:
    """The keywords of `ServerControl`. GR becomes the arrival rate at full capacity."""
    return {
        "arrival_rate": np.append(deck.arrival_rate[:-1], deck.turned_away_rate),
        "service_rate": deck.service_rate,
        "capacity": deck.capacity,
        "holding_cost": deck.holding_cost,
        "server_cost": deck.server_cost,
        "lost_customer_cost": deck.lost_customer_cost,
        "discount_rate": deck.discount_rate,
    }


def model_from_deck(deck: Deck) -> ServerControl:
    return ServerControl(**deck_keywords(deck))  # type: ignore[arg-type]


def deck_from_model(model: object) -> Deck:
    if not isinstance(model, ServerControl):
        raise InputError(
            f"deck: must be a deck from pq.read_deck or a ServerControl, not a {type(model).__name__}"
        )
    if callable(model.arrival_rate) or callable(model.holding_cost):
        raise InputError("capacity: must be finite for the 1982 programs; pq.solve takes an infinite one")
    if not model.discount_rate:
        raise InputError("discount_rate: must be above 0 for the 1982 programs; pq.solve takes 0")
    if callable(model.server_cost):
        raise InputError("max_servers: is missing; the 1982 programs need it")
    for key, absent in _SINCE_1982.items():
        if getattr(model, key) != absent:
            raise InputError(f"{key}: is not part of the 1982 programs; pq.solve takes it")
    return Deck(
        discount_rate=model.discount_rate,
        lost_customer_cost=model.lost_customer_cost,
        service_rate=model.service_rate,
        turned_away_rate=float(model.arrival_rate[-1]),
        epsilon=None,
        server_cost=model.server_cost,
        holding_cost=model.holding_cost,
        arrival_rate=model.arrival_rate,
    )
