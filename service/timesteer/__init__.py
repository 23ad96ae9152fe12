"""Keep a time laboratory's UTC(lab) close to UTC."""

__version__ = "0.1.0"
