"""The compiled core, as f2py wraps the three gateway.f90 files under fortran/."""

from typing import Protocol

from ._frozen import Floats, Integers

class appendix:
    @staticmethod
    def start(states: int, cards: Floats, univac: bool, rate_at_capacity: float, /) -> Floats: ...
    @staticmethod
    def improve(
        cards: Floats,
        univac: bool,
        previous: Floats,
        budget: int,
        column: int,
        matrix: Floats,
        policy: Integers,
        value: Floats,
        /,
    ) -> tuple[int, int]: ...
    @staticmethod
    def approximate(
        cards: Floats, univac: bool, first: Floats, epsilon: float, budget: int, /
    ) -> tuple[Floats, Floats, Integers, int, int]: ...
    @staticmethod
    def error_bound(cards: Floats, value: Floats, /) -> float: ...
    @staticmethod
    def univac_operations(a: float, b: float, /) -> Floats: ...

class _Station(Protocol):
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

station: _Station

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
