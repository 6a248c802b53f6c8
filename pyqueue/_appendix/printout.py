"""The two printouts. Each FORMAT carries its label in the listing; docs/fidelity.md has the repairs."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from .._base.frozen import Floats
from .deck import Deck
from .fortran_format import InFull, write
from .programs import PolicyImprovementResult, SuccessiveApproximationResult

APPENDIX_2 = {
    557: "1H1,//////////,50X,'INPUT DATA OF THE PROBLEM',//,50X,29('-')",
    544: "///,55X,'LOST PROFIT = ',I4,//,55X,'SERVICE RATE = ',F4.0,//,55X,'DISCOUNT RATE = ',F4.3,//,"
    "55X,'QUEUE CAPACITY = ',I4,//,55X,'MAX. SERVER NUMBER = ',I4,//",
    555: "////////,50X,'SERVER NO.',6X,'SERVER COST',//,50X,11('-'),6X,12('-'),///",
    545: "55X,I2,12X,F8.0,/",
    556: "1H1,////////,42X,'QUEUE SIZE',6X,'ARRIVAL RATE',6X,'HOLDING COST',//,"
    "42X,11('-'),6X,13('-'),6X,13('-'),///",
    546: "47X,I2,14X,F5.0,11X,F10.0,/",
    574: "1H1,//////////,42X,'SOLUTION OF THE POLICY IMPROVEMENT ALGORITHM',//,42X,44('-'),///",
    49: "37X,'QUEUE SIZE',5X,'OPTIMAL POLICY',5X,'OPTIMAL COST',/,36X,12('-'),3X,16('-'),3X,14('-'),//",
    50: "42X,I2,15X,I2,14X,F10.0,/",
    51: "//////////,55X,'ITERATION NUMBER =',I2,/,54X,22('-')",
}

APPENDIX_3 = {
    557: "1H1,//////,50X,'INPUT DATA OF THE PROBLEM',/,50X,20('-')",
    544: "///,55X,'LOST PROFIT = ',I4,///,55X,'SERVICE RATE = ',F4.0,///,55X,'DISCOUNT RATE = ',F4.3,///,"
    "55X,'QUEUE CAPACITY = ',I4,///,55X,'MAX. SERVER NUMBER = ',I4,///,55X,'EPSILON = ',F4.0,/",
    555: "///,50X,'SERVER NO.',6X,'SERVER COST',/,50X,11('-'),6X,12('-'),/",
    545: "55X,I2,12X,F8.0",
    556: "1H1,///,42X,'QUEUE SIZE',6X,'ARRIVAL RATE',6X,'HOLDING COST',/,42X,11('-'),6X,13('-'),6X,13('-'),/",
    546: "47X,I2,14X,F5.0,11X,F10.0",
    574: "1H1,//////,40X,'SOLUTION OF THE SUCCESSIVE APPROXIMATION ALGORITHM',/,40X,44('-'),/",
    511: "25X,'QUEUE',8X,'VALUE AT',11X,'VALUE AT',11X,'POLICY AT',/,"
    "25X,'SIZE',6X,'ITERATION ',I4,5X,'ITERATION ',I4,5X,'ITERATION ',I4,///",
    71: "27X,I2,7X,F12.4,7X,F12.4,10X,I3",
}


def printout(deck: Deck, result: PolicyImprovementResult | SuccessiveApproximationResult) -> str:
    """The pages that the 1982 program would print, with a form feed before each."""
    policy, count = result.policy.tolist(), result.iterations
    if isinstance(result, PolicyImprovementResult):
        formats = APPENDIX_2
        solution = (
            write(formats[49])
            + write(_legible(formats[50], 10, 0, result.value), _rows(policy, result.value.tolist()))
            + write(formats[51], [count])
        )
    else:
        formats = APPENDIX_3
        rows = _rows(result.previous_value.tolist(), result.value.tolist(), policy)
        solution = write(formats[511], [count - 1, count, count])
        solution += write(_legible(formats[71], 12, 4, result.value), rows)
    return _echo(deck, formats) + write(formats[574]) + solution


def _echo(deck: Deck, formats: dict[int, str]) -> str:
    lost = deck.lost_customer_cost
    head: list[float] = [
        int(lost) if lost.is_integer() else lost,
        InFull(deck.service_rate),
        InFull(deck.discount_rate),
        deck.capacity,
        deck.max_servers,
    ]
    if formats is APPENDIX_3 and deck.epsilon is not None:
        head.append(InFull(deck.epsilon))
    return (
        write(formats[557])
        + write(formats[544], head)
        + write(formats[555])
        + write(formats[545], _rows(map(InFull, deck.server_cost)))
        + write(formats[556])
        + write(formats[546], _rows(map(InFull, deck.arrival_rate), map(InFull, deck.holding_cost)))
    )


def _rows(*columns: Iterable[float]) -> Iterable[float]:
    return chain.from_iterable((x, *row) for x, row in enumerate(zip(*columns, strict=True)))


def _legible(specification: str, width: int, decimals: int, values: Floats) -> str:
    """Give small costs the thesis's seven digits if the 1982 field would leave them fewer than four."""
    largest = float(np.abs(values).max())
    digits = math.floor(math.log10(largest)) + 1 if largest else 4
    if digits + decimals >= 4:
        return specification
    return specification.replace(f"F{width}.{decimals}", f"F{width}.{7 - digits}")
