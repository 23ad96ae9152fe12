"""Steering a past record afresh, by the daemon's own law and by the classical ones."""
