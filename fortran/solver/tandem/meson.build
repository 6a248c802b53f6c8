gateways += files('gateway.f90')
kernels += files('grid.f90', 'line.f90', 'classes.f90', 'dissection.f90', 'double.f90', 'wide.f90',
  'chain.f90', 'banded.f90', 'multigrid.f90')
