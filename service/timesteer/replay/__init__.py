"""Steering a record or a stored history afresh, by the daemon's law and by the classical ones."""
