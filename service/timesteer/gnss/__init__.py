"""Pseudoranges and broadcast orbits in, tracks out. Pure: no I/O, and the time is never read."""
