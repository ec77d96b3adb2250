"""Numerical models of evaluated points, and the steps that they suggest. No search is here."""
