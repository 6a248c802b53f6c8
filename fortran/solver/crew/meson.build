gateways += files('gateway.f90')
kernels += files('model.f90', 'layers.f90', 'censoring.f90', 'chain.f90', 'evaluation.f90', 'switching.f90', 'ties.f90',
  'savings.f90', 'stopping.f90', 'improvement.f90', 'policy_iteration.f90', 'value_iteration.f90', 'certificate.f90',
  'classes.f90')
