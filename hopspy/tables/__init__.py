"""Reads numbers from simulators' output and from data files: by pattern, by key or by column."""
