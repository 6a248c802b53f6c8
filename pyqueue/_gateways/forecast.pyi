from .._base.frozen import Floats, Integers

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
    def served(places: Floats, capacity: float, abandon_rate: float, times: Floats, /) -> Floats: ...
    @staticmethod
    def advance(
        places: Floats,
        p: Floats,
        arrivals: Floats,
        service: float,
        abandon: float,
        servers: int,
        times: Floats,
        steps: Floats,
        tolerances: Floats,
        groups: Integers,
        weights: Floats,
        cells: int,
        count: int,
        /,
    ) -> tuple[Floats, Floats, int]: ...
    @staticmethod
    def back(
        places: Floats, values: Floats, capacity: float, abandon: float, durations: Floats, steps: float, /
    ) -> Floats: ...
    @staticmethod
    def release_all(p: Floats, servers: int, leavers: int, /) -> Floats: ...
    @staticmethod
    def scatter(p: Floats, targets: Integers, shares: Floats, cells: int, /) -> Floats: ...
