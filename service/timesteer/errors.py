"""The error that is the user's to mend."""


class InputError(Exception):
    """Bad input. The message names the place and the cause; commands exit with status 2."""


class NotFoundError(InputError):
    """What was asked for does not exist."""
