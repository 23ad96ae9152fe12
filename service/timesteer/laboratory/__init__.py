"""What the stored data say now: of UTC(lab), of the clocks, and of what needs attention."""
