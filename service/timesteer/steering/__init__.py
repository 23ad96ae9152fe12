"""Everything that decides a correction. Pure: no I/O, and the time is never read."""
