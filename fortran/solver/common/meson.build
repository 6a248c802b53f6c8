kernels += files('sorting.f90', 'graph.f90', 'hull.f90', 'transitions.f90', 'elimination.f90')
