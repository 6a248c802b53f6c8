from .._base.frozen import Floats, Integers

class crew:
    @staticmethod
    def policy_iteration(
        rows: Floats,
        server_cost: Floats,
        terms: Floats,
        discount: float,
        budget: int,
        earlier: int,
        howard: bool,
        gain: float,
        policy: Integers,
        admit: Integers,
        value: Floats,
        /,
    ) -> tuple[float, int, int]: ...
    @staticmethod
    def break_ties(
        rows: Floats,
        server_cost: Floats,
        terms: Floats,
        discount: float,
        gain: float,
        value: Floats,
        policy: Integers,
        admit: Integers,
        /,
    ) -> None: ...
    @staticmethod
    def value_iteration(
        rows: Floats,
        server_cost: Floats,
        terms: Floats,
        discount: float,
        sweeps: int,
        keep: Floats,
        calling: Floats,
        value: Floats,
        /,
    ) -> tuple[float, Integers, Integers]: ...
    @staticmethod
    def solve(
        rows: Floats,
        server_cost: Floats,
        terms: Floats,
        discount: float,
        policy: Integers,
        admit: Integers,
        centred: bool,
        value: Floats,
        /,
    ) -> tuple[float, bool]: ...
    @staticmethod
    def occupation(
        rows: Floats,
        server_cost: Floats,
        terms: Floats,
        discount: float,
        policy: Integers,
        admit: Integers,
        table: Floats,
        /,
    ) -> bool: ...
    @staticmethod
    def residuals(
        rows: Floats,
        server_cost: Floats,
        terms: Floats,
        discount: float,
        gain: float,
        value: Floats,
        correction: Floats,
        policy: Integers,
        admit: Integers,
        /,
    ) -> tuple[Floats, Floats]: ...
    @staticmethod
    def lower_bound(
        rows: Floats,
        server_cost: Floats,
        terms: Floats,
        discount: float,
        gain: float,
        value: Floats,
        correction: Floats,
        last: int,
        /,
    ) -> float: ...
    @staticmethod
    def reached(
        rows: Floats,
        server_cost: Floats,
        terms: Floats,
        policy: Integers,
        admit: Integers,
        from_anywhere: bool,
        /,
    ) -> tuple[Integers, int]: ...
    @staticmethod
    def classes(next: Integers, starts: Integers, /) -> tuple[Integers, int]: ...
