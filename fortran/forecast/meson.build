gateways += files('gateway.f90')
kernels += files('queue.f90', 'waiting.f90', 'pade.f90', 'grid.f90')
