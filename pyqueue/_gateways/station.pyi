from typing import Protocol

from .._frozen import Floats, Integers

class Station(Protocol):
    def differences(
        self,
        arrival: Floats,
        holding: Floats,
        rate: Floats,
        cost: Floats,
        idle: float,
        shortage: float,
        per_state: int,
        discount: float,
        policy: Integers,
        /,
    ) -> Floats: ...
    def policy_iteration(
        self,
        arrival: Floats,
        holding: Floats,
        rate: Floats,
        cost: Floats,
        idle: float,
        shortage: float,
        per_state: int,
        discount: float,
        budget: int,
        margin: float,
        policy: Integers,
        difference: Floats,
        /,
    ) -> tuple[float, int, int]: ...
    def spread_policy(
        self,
        arrival: Floats,
        holding: Floats,
        rate: Floats,
        cost: Floats,
        idle: float,
        shortage: float,
        per_state: int,
        discount: float,
        policy: Integers,
        /,
    ) -> None: ...
    def value_iteration(
        self,
        arrival: Floats,
        holding: Floats,
        rate: Floats,
        cost: Floats,
        idle: float,
        shortage: float,
        per_state: int,
        discount: float,
        step: float,
        sweeps: int,
        difference: Floats,
        /,
    ) -> Integers: ...
    def certificate(
        self,
        arrival: Floats,
        holding: Floats,
        rate: Floats,
        cost: Floats,
        idle: float,
        shortage: float,
        per_state: int,
        discount: float,
        policy: Integers,
        difference: Floats,
        optimal: bool,
        first: int,
        last: int,
        /,
    ) -> tuple[Floats, float, float, float]: ...
    def steady_weights(self, birth: Floats, death: Floats, /) -> Floats: ...
