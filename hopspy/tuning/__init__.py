"""Tuning the parameters of a program over a set of test problems."""
