import pytest

from pyqueue._forecast.transient import kernels, pure


@pytest.fixture(params=["fortran", "numpy"])
def either_kernels(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(kernels, "active", pure)
