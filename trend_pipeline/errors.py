"""The one exception that users are meant to see."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """A file's name can hold characters that a terminal would obey. They are shown as "?"."""
    return _CONTROL.sub("?", text)


class UserError(ValueError):
    """Something that the user can put right. The message names the place and the cure."""

    def __str__(self) -> str:
        return printable(super().__str__())
