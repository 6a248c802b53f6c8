"""One station whose state is its queue length, and whose policy sets the crew."""

from .. import sizing
from ..kind import Kind
from ..solution import Search
from .servers import Servers


class ServerKind(Servers, Kind):
    def best_crew(self) -> Search:
        return sizing.best_crew(self.model, self.fixed_crew, self.fortran)
