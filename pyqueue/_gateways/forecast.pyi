from .._base.frozen import Floats

class forecast:
    @staticmethod
    def window(
        first: int,
        p: Floats,
        arrival: float,
        service: float,
        abandon: float,
        servers: int,
        duration: float,
        tolerance: float,
        /,
    ) -> tuple[int, int]: ...
    @staticmethod
    def carry(
        first: int,
        p: Floats,
        arrival: float,
        service: float,
        abandon: float,
        servers: int,
        lowest: int,
        width: int,
        durations: Floats,
        tolerance: float,
        /,
    ) -> tuple[Floats, Floats, float, int]: ...
    @staticmethod
    def release(first: int, p: Floats, servers: int, leavers: int, width: int, /) -> Floats: ...
    @staticmethod
    def support(p: Floats, tolerance: float, /) -> tuple[int, int, float]: ...
    @staticmethod
    def follow(
        first: int,
        shares: Floats,
        capacity: float,
        abandon_rate: float,
        width: int,
        durations: Floats,
        tolerance: float,
        /,
    ) -> Floats: ...
    @staticmethod
    def served(
        first: int, shares: Floats, capacity: float, abandon_rate: float, times: Floats, /
    ) -> float: ...
