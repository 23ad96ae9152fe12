"""What lab.toml may say: its sections, their defaults, and the mistakes to explain."""
