import pytest

from pyqueue._solver.tandem import elimination


@pytest.fixture
def multigrid_alone(monkeypatch):
    """As if the line were too large: elimination is left only the states on no cycle."""
    monkeypatch.setattr(elimination, "MAX_WORK", 0)
