"""Results as tables, records and plots, for commands and pages alike."""
