"""Stopping in good order, on Ctrl-C or on the SIGTERM that a scheduler sends at its time limit."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

STOPS = signal.SIGINT, signal.SIGTERM


class Terminated(KeyboardInterrupt):
    """SIGTERM arrived."""


@contextmanager
def stopping_on_sigterm() -> Iterator[None]:
    """A handler of the user's own stays."""

    def stop(*_: Any) -> None:
        raise Terminated

    is_free = signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    with _handling([signal.SIGTERM] if is_free else [], stop):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A stop waits for the end of the block, so that it never finds work half done."""
    arrived: list[int] = []
    handled = [number for number in STOPS if callable(signal.getsignal(number))]
    with _handling(handled, lambda number, _: arrived.append(number)):
        yield
    for number in arrived[:1]:
        signal.raise_signal(number)


@contextmanager
def _handling(numbers: list[signal.Signals], handler: Callable[..., Any]) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, former in earlier.items():
            signal.signal(number, former)
