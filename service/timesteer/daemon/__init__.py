"""The shell around the steering core: configuration, acquisition, jobs and actuation."""
