"""Solves stations in series, on the kernels of fortran/solver/tandem."""
