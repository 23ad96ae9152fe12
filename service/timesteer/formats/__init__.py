"""File formats: bytes to records."""
