"""The commands, which only parse options and print.

Each imports what it needs when it runs, so that `--help` is quick.
"""
