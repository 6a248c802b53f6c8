from .._frozen import Floats, Integers

class appendix:
    @staticmethod
    def start(states: int, cards: Floats, univac: bool, rate_at_capacity: float, /) -> Floats: ...
    @staticmethod
    def improve(
        cards: Floats,
        univac: bool,
        previous: Floats,
        budget: int,
        column: int,
        matrix: Floats,
        policy: Integers,
        value: Floats,
        /,
    ) -> tuple[int, int]: ...
    @staticmethod
    def approximate(
        cards: Floats, univac: bool, first: Floats, epsilon: float, budget: int, /
    ) -> tuple[Floats, Floats, Integers, int, int]: ...
    @staticmethod
    def error_bound(cards: Floats, value: Floats, /) -> float: ...
    @staticmethod
    def univac_operations(a: float, b: float, /) -> Floats: ...
