"""Turning one point into one outcome: by running a program, or by calling a function."""
