from .._base.frozen import Floats, Integers

class review:
    @staticmethod
    def poisson_limit(mean: float, /) -> int: ...
    @staticmethod
    def integrals(birth: Floats, death: Floats, discount: float, time: float, cost: Floats, /) -> None: ...
    @staticmethod
    def occupancies(birth: Floats, death: Floats, time: float, p: Floats, /) -> None: ...
    @staticmethod
    def transitions(birth: Floats, death: Floats, time: float, first: int, height: int, /) -> Floats: ...
    @staticmethod
    def trim_rows(matrix: Floats, /) -> tuple[Integers, int, int]: ...
    @staticmethod
    def switches(
        held: Floats, least: int, crews: int, start_cost: float, stop_cost: float, may_add: bool, /
    ) -> tuple[Floats, Integers]: ...
    @staticmethod
    def startup_means(span: Integers, entries: Floats, policy: Integers, table: Floats, /) -> Floats: ...
    @staticmethod
    def factorise(
        source: Integers,
        entries: Floats,
        column: Integers,
        scale: float,
        span: Integers,
        low: int,
        high: int,
        factors: Floats,
        leaving: Floats,
        /,
    ) -> None: ...
    @staticmethod
    def solve_factorised(span: Integers, factors: Floats, transposed: bool, vector: Floats, /) -> None: ...
    @staticmethod
    def censored_rows(
        span: Integers,
        entries: Floats,
        chances: Floats,
        tables: Integers,
        kept_span: Integers,
        kept_factors: Floats,
        place: Integers,
        done: int,
        buffer: Floats,
        covered: Integers,
        killed: Floats,
        /,
    ) -> tuple[int, int]: ...
    @staticmethod
    def review_visits(
        span: Integers,
        entries: Floats,
        chances: Floats,
        tables: Integers,
        kept_span: Integers,
        kept_factors: Floats,
        place: Integers,
        start: Floats,
        leaving: Floats,
        /,
    ) -> tuple[Floats, Floats, Floats]: ...
    @staticmethod
    def review_values(
        span: Integers,
        entries: Floats,
        chances: Floats,
        tables: Integers,
        kept_span: Integers,
        kept_factors: Floats,
        lowest: int,
        following: Floats,
        value: Floats,
        /,
    ) -> Floats: ...
