"""A trust-region search on quadratic models of the objective and the constraints."""
