"""Scheduled jobs. Each works out from the database what is still to do."""
