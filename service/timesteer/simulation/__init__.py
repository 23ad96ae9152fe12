"""The virtual laboratory, and the replay of real records."""
