from .._base.frozen import Floats, Integers

class waits:
    @staticmethod
    def uniformised_steps(
        run: Integers,
        link: Integers,
        probability: Floats,
        slope: Floats,
        stay: Floats,
        dropped: float,
        finished: float,
        steps: int,
        share: Floats,
        /,
    ) -> tuple[Floats, Floats, int]: ...
    @staticmethod
    def factorise(
        destination: Integers,
        rate: Floats,
        end_rate: Floats,
        offset: Integers,
        shift: float,
        lower: Floats,
        upper: Floats,
        inverse: Floats,
        /,
    ) -> None: ...
    @staticmethod
    def resolve(
        destination: Integers,
        rate: Floats,
        end_rate: Floats,
        offset: Integers,
        shift: float,
        lower: Floats,
        upper: Floats,
        inverse: Floats,
        d: Floats,
        /,
    ) -> tuple[Floats, float, float]: ...
