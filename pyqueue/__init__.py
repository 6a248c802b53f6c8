"""Optimal control of M/M/S queues: how many servers to run at each queue length.

    import pyqueue as pq

    model = pq.ServerControl(arrival_rate=4, service_rate=1, capacity=30, holding_cost=2,
                             server_cost=3, max_servers=8, discount_rate=0.05)
    print(pq.solve(model))

`plan` staffs a `Forecast`, `fit` makes one from a log, and `simulate` checks a rule or a plan.
`policy_improvement` and `successive_approximation` are the two programs of the 1982 thesis.
"""

import os as _os
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "1.0.0"

# After an editable install, or started in the root of a checkout, Python finds these sources first.
# The compiled core is then in site-packages.
if _os.path.exists(_os.path.join(__path__[0], _os.pardir, "meson.build")):
    from pkgutil import extend_path as _extend_path

    __path__ = _extend_path(__path__, __name__)

# Each name is imported on first use, so that `pyqueue --help` does not wait for numpy.
_HOMES = {
    "InputError": "_base.errors",
    "QueueWarning": "_base.errors",
    "SolverError": "_base.errors",
    "read_deck": "_appendix.deck",
    "write_deck": "_appendix.punch",
    "policy_improvement": "_appendix.programs",
    "successive_approximation": "_appendix.programs",
    "ServerControl": "_models.station",
    "RateControl": "_models.station",
    "machine_repair": "_models.repair",
    "Station": "_models.tandem",
    "Tandem": "_models.tandem",
    "NoWaitingTandem": "_models.tandem",
    "load": "_files.description",
    "Result": "_api.result",
    "solve": "_api.functions",
    "evaluate": "_api.functions",
    "fixed_crew": "_api.functions",
    "SteadyState": "_solver.solution",
    "Forecast": "_forecast.model.forecast",
    "Plan": "_forecast.result",
    "plan": "_forecast.api",
    "fit": "_records.fit",
    "simulate": "_simulation.api",
    "Estimate": "_simulation.estimates",
    "Simulation": "_simulation.result",
}

if _TYPE_CHECKING:
    from ._api.functions import evaluate as evaluate
    from ._api.functions import fixed_crew as fixed_crew
    from ._api.functions import solve as solve
    from ._api.result import Result as Result
    from ._appendix.deck import read_deck as read_deck
    from ._appendix.programs import policy_improvement as policy_improvement
    from ._appendix.programs import successive_approximation as successive_approximation
    from ._appendix.punch import write_deck as write_deck
    from ._base.errors import InputError as InputError
    from ._base.errors import QueueWarning as QueueWarning
    from ._base.errors import SolverError as SolverError
    from ._files.description import load as load
    from ._forecast.api import plan as plan
    from ._forecast.model.forecast import Forecast as Forecast
    from ._forecast.result import Plan as Plan
    from ._models.repair import machine_repair as machine_repair
    from ._models.station import RateControl as RateControl
    from ._models.station import ServerControl as ServerControl
    from ._models.tandem import NoWaitingTandem as NoWaitingTandem
    from ._models.tandem import Station as Station
    from ._models.tandem import Tandem as Tandem
    from ._records.fit import fit as fit
    from ._simulation.api import simulate as simulate
    from ._simulation.estimates import Estimate as Estimate
    from ._simulation.result import Simulation as Simulation
    from ._solver.solution import SteadyState as SteadyState
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name not in _HOMES:
            raise AttributeError(f"module 'pyqueue' has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(f".{_HOMES[name]}", __name__), name)
        return found

    def __dir__() -> list[str]:
        return [*_HOMES, "__version__"]
