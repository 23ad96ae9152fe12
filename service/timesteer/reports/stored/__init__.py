"""What is shown of a laboratory's database: its status, its clocks and its history."""
