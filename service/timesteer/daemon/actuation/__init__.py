"""The shell of the actuation machine: it gathers the events, and sends what the machine orders."""
