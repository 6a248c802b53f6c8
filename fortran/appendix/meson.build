gateways += files('gateway.f90')
kernels += files('deck.f90', 'double.f90', 'univac.f90', 'bound.f90')
