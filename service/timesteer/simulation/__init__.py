"""What stands in for a real laboratory: clocks, emulators, the demo and the papers' studies."""
