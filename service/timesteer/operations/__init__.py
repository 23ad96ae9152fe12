"""What an operator does, from a command or the console alike. None of it opens a port."""
