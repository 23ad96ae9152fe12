"""The sections of the configuration: every key, with its unit, range and default."""
