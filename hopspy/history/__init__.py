"""Every outcome that a run knows of, whichever way it came."""
