gateways += files('gateway.f90')
kernels += files('number.f90', 'deck.f90', 'runs.f90', 'double.f90', 'univac.f90', 'algorithms.f90', 'bound.f90')
