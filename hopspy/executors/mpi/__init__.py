"""Evaluations on the ranks of an MPI job. Only this package imports mpi4py."""
