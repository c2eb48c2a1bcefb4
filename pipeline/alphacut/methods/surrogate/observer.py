"""How the learner tells of its progress."""

from collections.abc import Callable, Mapping
from threading import Event

from alphacut.results import Results


class Observer:
    """Nothing that it does can change a result."""

    def expect(self, runs: int) -> None:
        """The likely total."""

    def warn(self, sentence: str, runs: int) -> None:
        """A step of about so many runs comes next."""

    def narrowed(
        self, headline: str, provisional: Callable[[], Mapping[str, Results]], done: Event
    ) -> None:
        """The answers so far, until the runs are `done`. The results take seconds to work out."""
