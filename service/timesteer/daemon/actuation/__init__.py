"""All that touches the actuator. Only the daemon does, and only from its job thread."""
