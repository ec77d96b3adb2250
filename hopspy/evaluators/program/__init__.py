"""Evaluators that run a program: by a file protocol, with templates, or by its arguments."""
