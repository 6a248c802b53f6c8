from .._base.frozen import Floats, Integers

class tandem:
    @staticmethod
    def residuals(
        extent: Integers,
        actions: Integers,
        arrival_rate: float,
        rate: Floats,
        cost: Floats,
        joint_cost: Floats,
        joint: bool,
        per_state: tuple[int, ...],
        holding_cost: Floats,
        discount: float,
        value: Floats,
        improve: bool,
        policy: Integers,
        /,
    ) -> tuple[Floats, float, int]: ...
    @staticmethod
    def transitions(extent: Integers, arrival_rate: float, rate: Floats, policy: Integers, /) -> Floats: ...
    @staticmethod
    def gauss_seidel(
        extent: Integers,
        actions: Integers,
        arrival_rate: float,
        rate: Floats,
        cost: Floats,
        joint_cost: Floats,
        joint: bool,
        per_state: tuple[int, ...],
        holding_cost: Floats,
        discount: float,
        level: float,
        value: Floats,
        /,
    ) -> None: ...
    @staticmethod
    def classes(extent: Integers, move_rate: Floats, /) -> tuple[Integers, Integers]: ...
    @staticmethod
    def multigrid(
        extent: Integers,
        move_rate: Floats,
        killing_rate: Floats,
        right: Floats,
        transposed: bool,
        reduction: float,
        max_steps: int,
        /,
    ) -> tuple[Floats, Floats]: ...
    @staticmethod
    def plan(
        extent: Integers, move_rate: Floats, max_work: float, table: Integers, members: Integers, /
    ) -> tuple[Integers, int, int]: ...
    @staticmethod
    def wide_size() -> int: ...
    @staticmethod
    def factorise(
        extent: Integers,
        move_rate: Floats,
        killing_rate: Floats,
        table: Integers,
        members: Integers,
        wide: bool,
        memory: Floats,
        label: Integers,
        first: int,
        last: int,
        /,
    ) -> None: ...
    @staticmethod
    def substitute(
        extent: Integers,
        move_rate: Floats,
        killing_rate: Floats,
        table: Integers,
        members: Integers,
        wide: bool,
        memory: Floats,
        right: Floats,
        transposed: bool,
        /,
    ) -> Floats: ...
    @staticmethod
    def distributions(
        extent: Integers,
        move_rate: Floats,
        killing_rate: Floats,
        table: Integers,
        members: Integers,
        wide: bool,
        memory: Floats,
        label: Integers,
        /,
    ) -> tuple[Floats, bool]: ...
