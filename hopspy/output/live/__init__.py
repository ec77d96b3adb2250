"""Progress on standard error: a panel at the foot of a terminal, or a plain line now and then."""
