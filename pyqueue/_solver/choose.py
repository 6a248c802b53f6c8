"""The one place where a model gets the solver of its kind."""

from .. import _checks
from .._appendix.deck import Deck
from .._backend import require_core, use_fortran
from .._errors import InputError
from .._models import Model
from .._models.decks import model_from_deck
from .._models.station import RateControl, ServerControl
from .._models.tandem import NoWaitingTandem, Tandem
from .crew.kind import CrewKind
from .kind import Kind
from .station.kind import ServerKind
from .station.rates import RateKind
from .tandem.kind import NoWaitingKind, TandemKind


def model_of(given: object) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, Deck):
        return model_from_deck(given)
    raise InputError(f"model: must be a model or a deck, not {_checks.show(given)}; pq.load reads a file")


def kind_of(model: Model, backend: str | None) -> Kind:
    match model:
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
