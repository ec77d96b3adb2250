"""The linear region: bounds and rows, projections onto it, its cones and its whole points."""
