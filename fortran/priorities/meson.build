gateways += files('gateway.f90')
kernels += files('ahead.f90', 'cohorts.f90', 'period.f90')
