"""Asking a service patiently, and saying why it gave nothing."""

from collections.abc import Callable
from time import sleep
from typing import TypeVar

T = TypeVar("T")


class FeedError(Exception):
    """Asking again now would not help. Its text is a clause, such as "the token has expired"."""

    pauses: tuple[float, ...] = ()
    """In seconds, before each further try."""


class Unusable(FeedError):
    """The reply was empty, cut short or senseless."""

    pauses = (2, 8)


class Unreachable(Unusable):
    """There was no reply."""


class RateLimited(FeedError):
    pauses = (20, 60)


class NotReady(FeedError):
    pauses: tuple[float, ...] = (6, 12, 30, 60)


def patiently(ask: Callable[[], T], once: bool = False) -> T:
    """Try again after each pause that the fault allows. With `once`, only wait for what is not ready yet."""
    tries = 0
    while True:
        try:
            return ask()
        except FeedError as error:
            if tries >= len(error.pauses) or (once and not isinstance(error, NotReady)):
                raise
            pause(error.pauses[tries])
            tries += 1


def pause(seconds: float) -> None:
    sleep(seconds)
