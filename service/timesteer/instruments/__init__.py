"""Transports, and one driver per device. No driver has met hardware."""
