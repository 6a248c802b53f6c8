gateways += files('gateway.f90')
kernels += files('sums.f90', 'uniformised.f90', 'resolvent.f90')
