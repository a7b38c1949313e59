"""The reader's remedies name the keys of [data]. A command without a study has options instead."""

import re

_KEYS = "decimal|delimiter|header|sheet|encoding|names"


def as_options(message: str) -> str:
    """
    >>> as_options("Set `sheet` under [data].")
    'Set --sheet.'
    """
    message = re.sub(rf"\b({_KEYS}) = ", r"--\1 ", message)
    message = re.sub(rf"`({_KEYS})`", r"--\1", message)
    return re.sub(r" (under|in|to) \[data\]| beside `catalogue`", "", message)
