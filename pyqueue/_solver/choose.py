"""The one place where a model gets the solver of its kind."""

from .._base.backend import require_core, use_fortran
from .._base.errors import InputError
from .._models import Model
from .._models.station import RateControl, ServerControl
from .._models.tandem import NoWaitingTandem, Tandem
from .crew.kind import CrewKind
from .kind import Kind
from .review.kind import ReviewKind
from .sizing.cheapest import ServerKind
from .station.rates import RateKind
from .tandem.kind import NoWaitingKind, TandemKind


def kind_of(model: Model, backend: str | None) -> Kind:
    match model:
        case ServerControl() if model.review_time is not None:
            _require_fortran("a model with review_time", backend)
            return ReviewKind(model)
        case ServerControl():
            if not model._crew_in_state:
                return ServerKind(model, use_fortran(backend))
            _require_fortran("a model with start_cost, stop_cost or startup_time", backend)
            return CrewKind(model)
        case RateControl():
            return RateKind(model, use_fortran(backend))
        case Tandem():
            _require_fortran("a tandem", backend)
            return TandemKind(model)
        case NoWaitingTandem():
            _require_fortran("a tandem", backend)
            return NoWaitingKind(model)


def _require_fortran(user: str, backend: str | None) -> None:
    if backend == "python":
        raise InputError(f"backend: 'python' covers one station with free changes; {user} needs 'fortran'")
    require_core(user)
    use_fortran(backend)
