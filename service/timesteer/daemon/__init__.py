"""What owns the ports and runs by itself: it reads, runs the jobs, and sets the actuator."""
