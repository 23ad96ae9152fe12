"""The error of a record that is too short. Every other bad argument is a plain ValueError."""

__all__ = ["NotEnoughDataError"]


class NotEnoughDataError(ValueError):
    """The message begins with "not enough data", and says what is needed."""

    def __init__(self, needed: str) -> None:
        super().__init__(f"not enough data: {needed}")
