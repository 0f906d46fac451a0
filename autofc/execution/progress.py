"""How a run reports its progress."""

from collections.abc import Callable


class Progress:
    """Receives a run's progress events. This base class ignores them."""

    def compiling(self) -> None:
        """Report that numerical code is being compiled, which happens once after installation."""

    def start(self, activity: str, total: int) -> None:
        """Report that an activity of `total` steps has begun."""

    def advance(self, count: int) -> None:
        """Report that `count` more steps are done."""


class ContinuedProgress(Progress):
    """Forwards progress but ignores `start`, so that several jobs share one progress bar."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def compiling(self) -> None:
        self._progress.compiling()

    def advance(self, count: int) -> None:
        self._progress.advance(count)


class CallbackProgress(Progress):
    """Reports progress by calling `callback(activity, steps_done, total_steps)`."""

    def __init__(self, callback: Callable[[str, int, int], object]) -> None:
        self._callback = callback

    def start(self, activity: str, total: int) -> None:
        self._activity, self._done, self._total = activity, 0, total
        self.advance(0)

    def advance(self, count: int) -> None:
        self._done += count
        self._callback(self._activity, self._done, self._total)
