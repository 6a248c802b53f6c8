from .._base.frozen import Floats, Integers

class simulation:
    @staticmethod
    def layout() -> tuple[int, int, int, int, int]: ...
    @staticmethod
    def advance(
        model: Floats,
        policy: Integers,
        admit: Integers,
        rate: Floats,
        holding: Floats,
        wage: Floats,
        timetable: Floats,
        last_span: int,
        due: Floats,
        work: Floats,
        patience: Floats,
        class_of: Integers,
        draws: Floats,
        owed: Floats,
        state: Floats,
        held_until: Floats,
        who: Floats,
        tree: Floats,
        sums: Floats,
        histogram: Floats,
        resumed: int,
        /,
    ) -> int: ...
