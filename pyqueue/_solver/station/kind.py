"""One station whose state is its queue length, and whose policy sets the crew."""

from ..._models.station import ServerControl
from .. import sizing
from ..kind import Kind
from ..solution import Search
from .servers import Servers


class ServerKind(Servers, Kind):
    def __init__(self, model: ServerControl, fortran: bool) -> None:
        super().__init__(model, fortran)
        self.fortran = fortran

    def best_crew(self) -> Search:
        return sizing.best_crew(self.model, self.fixed_crew, self.fortran)
