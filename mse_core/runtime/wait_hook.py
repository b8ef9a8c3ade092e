"""Lets a server know when a thread is only waiting, so that it can give that thread's turn to another."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar

WaitHandler = Callable[[int | None], AbstractContextManager[object]]

WAIT_HANDLER: ContextVar[WaitHandler] = ContextVar("wait_handler", default=nullcontext)


def waiting_for(thread: int | None = None) -> AbstractContextManager[object]:
    """Surrounds a wait for the thread with this id or, without one, for other processes."""
    return WAIT_HANDLER.get()(thread)
