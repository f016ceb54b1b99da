"""A function that can be left in the middle of a SCIP callback, and resumed later."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from greenlet import getcurrent, greenlet

from branchlab.errors import BranchlabError


class Abandoned(BaseException):
    """Unwinds a coroutine that will not be resumed."""


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class _OnGreenlet:
    """Switches in about a microsecond, but only within the main thread."""

    def __init__(self, body: Callable[[], Any]) -> None:
        self._greenlet = greenlet(lambda _: body())

    def enter(self, value: Any) -> Any:
        self._greenlet.parent = getcurrent()
        return self._greenlet.switch(value)

    def leave(self, value: Any) -> Any:
        caller = self._greenlet.parent
        assert caller is not None
        return caller.switch(value)


class _OnThread:
    """Outlives the thread that made it, which a greenlet does not, and any thread can enter."""

    def __init__(self, body: Callable[[], Any]) -> None:
        self._inward: SimpleQueue[Any] = SimpleQueue()
        self._outward: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._run, args=(body,), daemon=True).start()

    def _run(self, body: Callable[[], Any]) -> None:
        self._inward.get()
        self._outward.put(body())

    def enter(self, value: Any) -> Any:
        self._inward.put(value)
        return self._outward.get()

    def leave(self, value: Any) -> Any:
        self._outward.put(value)
        return self._inward.get()


class Coroutine:
    """Runs `body`, from the first `resume` on, until it calls `pause` or ends."""

    def __init__(self, body: Callable[[], object]) -> None:
        self.finished = False
        self.abandoned = False
        self._turn = threading.RLock()
        self._failure: BaseException | None = None
        self._stack = (_OnGreenlet if _in_main_thread() else _OnThread)(lambda: self._run(body))

    def _run(self, body: Callable[[], object]) -> None:
        try:
            body()
        except Abandoned:
            pass
        except BaseException as error:  # noqa: BLE001  (`resume` raises it again)
            self._failure = error
        self.finished = True

    @property
    def reachable(self) -> bool:
        """Whether this thread can resume it."""
        return self.finished or not self.in_main_thread or _in_main_thread()

    @property
    def in_main_thread(self) -> bool:
        return isinstance(self._stack, _OnGreenlet)

    def resume(self, answer: Any = None) -> Any:
        """Make `pause` return `answer`; return the next question, or `None` at the end."""
        if not self.reachable:
            raise BranchlabError(
                "an episode that began in the main thread must stay there; "
                "reset the environment in a worker thread to step it from any thread"
            )
        with self._turn:  # one thread may abandon it while another is in here
            question = None if self.finished else self._stack.enter(answer)
        if self._failure is not None:
            try:
                raise self._failure
            finally:
                self._failure = None
        return question

    def pause(self, question: object) -> Any:
        """From within `body`: hand `question` to the caller of `resume`, and wait."""
        answer = None if self.abandoned else self._stack.leave(question)
        if self.abandoned:
            raise Abandoned
        return answer

    def abandon(self) -> None:
        """Unwind `body`."""
        self.abandoned = True
        while not self.finished:
            self.resume()
