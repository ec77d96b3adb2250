"""What batch schedulers and MPI launchers tell a process, and expect of it."""
