"""The compiled core, as f2py wraps the gateway.f90 files under fortran/."""

from ._gateways.appendix import appendix as appendix
from ._gateways.crew import crew as crew
from ._gateways.forecast import forecast as forecast
from ._gateways.priorities import priorities as priorities
from ._gateways.review import review as review
from ._gateways.simulation import simulation as simulation
from ._gateways.station import Kernels
from ._gateways.tandem import tandem as tandem
from ._gateways.waits import waits as waits

station: Kernels
