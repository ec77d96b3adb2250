"""What is to be minimized: the problem, its feasible region, points and their results."""
