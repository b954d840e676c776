"""What the terminal shows while the checker works."""

from symtraffic.cli.terminal import Progress

FIRST_PAUSE, LONGEST_PAUSE = 2.0, 20.0  # seconds between lines: a quick check says nothing, and a long one little


class VerifyProgress:
    def __init__(self, progress: Progress, limit: float) -> None:
        self._progress, self._limit, self._pause = progress, limit, FIRST_PAUSE
        self._start = self._last_shown = progress.seconds

    def __call__(self, step: str) -> None:
        now = self._progress.seconds
        if now - self._last_shown >= self._pause:
            self._progress(f"verify: {step} ({now - self._start:.0f} s of at most {self._limit:g})")
            self._last_shown, self._pause = now, min(2 * self._pause, LONGEST_PAUSE)
