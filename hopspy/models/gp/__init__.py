"""The Gaussian process, its acquisition functions, and their optimizer."""
