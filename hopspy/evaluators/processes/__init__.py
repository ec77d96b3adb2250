"""Child processes: starting, measuring, watching and ending them."""
