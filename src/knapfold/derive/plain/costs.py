"""How much work a function may take when it is run as Python."""

_STEPS, _STEPS_AN_ITEM = 5_000_000, 100


class TooCostly(BaseException):
    """Python cannot finish the function in linear work. No `except Exception` must catch this."""


def most_steps(items: int) -> int:
    return _STEPS + _STEPS_AN_ITEM * items
