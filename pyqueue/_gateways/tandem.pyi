from .._frozen import Floats, Integers

class tandem:
    @staticmethod
    def optimality(
        extent: Integers,
        actions: Integers,
        arrival: float,
        rate: Floats,
        cost: Floats,
        joint_cost: Floats,
        joint: bool,
        limited: bool,
        holding: Floats,
        discount: float,
        value: Floats,
        optimise: bool,
        policy: Integers,
        /,
    ) -> tuple[Floats, float, int]: ...
    @staticmethod
    def transitions(extent: Integers, arrival: float, rate: Floats, policy: Integers, /) -> Floats: ...
    @staticmethod
    def linear_solve(
        extent: Integers,
        station: Integers,
        event_rate: Floats,
        leak: Floats,
        right: Floats,
        transposed: bool,
        direct: bool,
        reduction: float,
        max_steps: int,
        /,
    ) -> Floats: ...
    @staticmethod
    def classes(extent: Integers, event_rate: Floats, /) -> tuple[Integers, int]: ...
