"""The commands that run given designs: evaluate, sweep and sample."""
