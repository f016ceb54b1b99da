"""Ctrl-C for the command line: status 130, whatever Python was doing when it came."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

INTERRUPTED = 130
_PAUSE = 0.05
"""Seconds after which a lost interrupt comes again."""

_pressed = threading.Event()


def _note_and_raise(number: int, frame: FrameType | None) -> None:
    _pressed.set()
    raise KeyboardInterrupt


def raises_interrupt(handler: Any) -> bool:
    """Whether a handler of SIGINT is one that just raises `KeyboardInterrupt`."""
    return handler in (signal.default_int_handler, _note_and_raise)


@contextmanager
def exit_on_interrupt() -> Iterator[None]:
    """Python drops an interrupt that lands in a finaliser, and imports make other errors of it."""
    main = threading.main_thread()
    report, handler = sys.unraisablehook, signal.getsignal(signal.SIGINT)

    timers: list[threading.Timer] = []

    def repeat(dropped: Any) -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            timers.append(threading.Timer(_PAUSE, signal.pthread_kill, [main.ident, signal.SIGINT]))
            timers[-1].start()
        else:
            report(dropped)

    ours = raises_interrupt(handler) and threading.current_thread() is main
    _pressed.clear()
    sys.unraisablehook = repeat
    if ours:
        signal.signal(signal.SIGINT, _note_and_raise)
    try:
        yield
    except KeyboardInterrupt:
        _pressed.set()
    finally:
        sys.unraisablehook = report
        for timer in timers:
            timer.cancel()
        if ours:
            signal.signal(signal.SIGINT, handler)
        # An interrupt that passed through `exec`, as in making a dataclass, marks the process to
        # die of the signal even if it was caught. The next `exec` clears the mark.
        exec("")
        if _pressed.is_set():
            sys.exit(INTERRUPTED)
