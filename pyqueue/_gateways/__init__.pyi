"""Type stubs: one for each gateway.f90 under fortran/."""
