from .._frozen import Floats, Integers

class waits:
    @staticmethod
    def uniformised_steps(
        destination: Integers,
        move: Floats,
        stay: Floats,
        start: Floats,
        dropped: float,
        finished: float,
        steps: int,
        share: Floats,
        /,
    ) -> tuple[Floats, Floats, int]: ...
