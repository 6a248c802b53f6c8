gateways += files('gateway.f90')
kernels += files('model.f90', 'hull.f90', 'envelope.f90', 'layers.f90', 'portals.f90', 'chain.f90',
  'options.f90', 'stopping.f90', 'improvement.f90', 'iteration.f90', 'values.f90', 'certificate.f90', 'classes.f90')
