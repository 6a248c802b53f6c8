from .._base.frozen import Floats, Integers

class priorities:
    @staticmethod
    def advance(
        first: int,
        p: Floats,
        table: Floats,
        labels: Integers,
        moments: Floats,
        integers: Integers,
        reals: Floats,
        arrivals: Floats,
        service: float,
        abandon: float,
        servers: int,
        before: int,
        hand_over: bool,
        tallying: bool,
        tolerance: float,
        measures: int,
        ages: int,
        store: Floats,
        /,
    ) -> tuple[Integers, Integers, Floats, float, float]: ...
