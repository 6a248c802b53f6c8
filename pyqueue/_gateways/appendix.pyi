from .._base.frozen import Floats, Integers

class appendix:
    @staticmethod
    def improve(
        room: int,
        cards: Floats,
        univac: bool,
        cap: int,
        budget: int,
        iterations: int,
        column: int,
        matrix: Floats,
        policy: Integers,
        value: Floats,
        /,
    ) -> tuple[int, int, Integers, Floats, int, int, int]: ...
    @staticmethod
    def approximate(
        cards: Floats,
        univac: bool,
        epsilon: float,
        cap: int,
        budget: int,
        started: bool,
        value: Floats,
        sweeps: int,
        first_move: float,
        /,
    ) -> tuple[int, float, Floats, Integers, int, int]: ...
    @staticmethod
    def error_bound(cards: Floats, value: Floats, /) -> float: ...
    @staticmethod
    def univac_operations(a: float, b: float, /) -> Floats: ...
