"""Time and frequency mathematics. Pure: no I/O, and the time is never read."""
