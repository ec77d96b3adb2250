"""Quadratic models of the points near a centre, and their steps within a trust region."""
