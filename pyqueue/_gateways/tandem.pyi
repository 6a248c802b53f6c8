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
        crowd: tuple[int, ...],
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
    def sweep(
        extent: Integers,
        actions: Integers,
        arrival: float,
        rate: Floats,
        cost: Floats,
        joint_cost: Floats,
        joint: bool,
        crowd: tuple[int, ...],
        holding: Floats,
        discount: float,
        level: float,
        value: Floats,
        /,
    ) -> None: ...
    @staticmethod
    def classes(extent: Integers, event_rate: Floats, /) -> tuple[Integers, Integers]: ...
    @staticmethod
    def multigrid(
        extent: Integers,
        event_rate: Floats,
        leak: Floats,
        right: Floats,
        transposed: bool,
        reduction: float,
        max_steps: int,
        /,
    ) -> tuple[Floats, Floats]: ...
    @staticmethod
    def plan(
        extent: Integers, event_rate: Floats, most_work: float, table: Integers, members: Integers, /
    ) -> tuple[Integers, int, int]: ...
    @staticmethod
    def factorise(
        extent: Integers,
        event_rate: Floats,
        leak: Floats,
        label: Integers,
        table: Integers,
        members: Integers,
        first: int,
        last: int,
        wide: bool,
        scratch: Floats,
        factors: Floats,
        /,
    ) -> None: ...
    @staticmethod
    def substitute(
        extent: Integers,
        event_rate: Floats,
        leak: Floats,
        table: Integers,
        members: Integers,
        transposed: bool,
        wide: bool,
        factors: Floats,
        right: Floats,
        /,
    ) -> Floats: ...
