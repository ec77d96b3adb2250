"""The record of every evaluation, from which a run is resumed."""
