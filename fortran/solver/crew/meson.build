gateways += files('gateway.f90')
kernels += files('model.f90', 'graph.f90', 'moves.f90', 'joint.f90', 'layers.f90', 'portals.f90', 'chain.f90',
  'evaluation.f90', 'hull.f90', 'options.f90', 'stopping.f90', 'improvement.f90', 'iteration.f90', 'values.f90',
  'certificate.f90', 'classes.f90')
