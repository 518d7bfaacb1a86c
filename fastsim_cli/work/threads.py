"""Run work on threads and hand back the results in order.

The caller's thread only waits, so Ctrl-C reaches it at once however long a kernel call takes. The threads are
daemons and are never joined: when the caller leaves, each stops after the step that it is in.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")
Steps = Iterator[Callable[[], T]]


class _Slot(Generic[T]):
    done = False
    error: BaseException | None = None
    value: tuple[T] | None = None  # Stays None in the slot that finds its stream at an end.


class _Stream(Generic[T]):
    def __init__(self, steps: Steps[T]) -> None:
        self.steps = steps
        self.slots: deque[_Slot[T]] = deque()
        self.busy = False
        self.ended = False


class _Schedule(Generic[T]):
    def __init__(self, streams: Iterable[Steps[T]], jobs: int, ahead: int) -> None:
        self.waiting = iter(streams)
        self.open: deque[_Stream[T]] = deque()
        self.live: list[_Stream[T]] = []
        self.jobs = jobs
        self.room = ahead
        self.stopped = False
        self.changed = threading.Condition()

    def _open_next(self) -> _Stream[T] | None:
        steps = next(self.waiting, None)
        if steps is None:
            return None
        stream = _Stream(steps)
        self.open.append(stream)
        self.live.append(stream)
        return stream

    def _choose(self) -> _Stream[T] | None:
        if self.room > 0:
            return next((stream for stream in self.live if not stream.busy), None) or self._open_next()
        # The caller waits for the first stream, so that one may always keep the threads fed.
        first = self.open[0]
        return first if not (first.busy or first.ended) and len(first.slots) <= self.jobs else None

    def work(self) -> None:
        while True:
            slot: _Slot[T] = _Slot()
            with self.changed:
                while not self.stopped and (stream := self._choose()) is None:
                    self.changed.wait()
                if self.stopped or stream is None:
                    return
                stream.busy = True
                stream.slots.append(slot)
                self.room -= 1
            try:
                self._run(stream, slot)
            except BaseException as error:
                slot.error = error
            with self.changed:
                slot.done = True
                self.changed.notify_all()

    def _run(self, stream: _Stream[T], slot: _Slot[T]) -> None:
        step = None
        try:
            step = next(stream.steps, None)
        finally:
            with self.changed:
                stream.busy = False
                if step is None:
                    stream.ended = True
                    self.live.remove(stream)
                self.changed.notify_all()
        if step is not None:
            slot.value = (step(),)

    def take(self) -> _Slot[T] | None:
        with self.changed:
            while True:
                first = self.open[0] if self.open else self._open_next()
                if first is None:
                    return None
                if first.slots and first.slots[0].done:
                    slot = first.slots.popleft()
                    if first.ended and not first.slots:
                        self.open.popleft()
                    self.room += 1
                    self.changed.notify_all()
                    return slot
                self.changed.wait()


def run_streams(streams: list[Steps[T]], jobs: int, ahead: int) -> Generator[T, None, None]:
    """The result of every step of every stream, in order, with about `ahead` of them held at a time.

    One thread at a time draws a stream's next step, and any number run the steps drawn. So a compressed file
    is unpacked by one thread while the others parse it, and several files are unpacked at once.
    """
    schedule = _Schedule(streams, jobs, ahead)
    try:
        for _ in range(jobs):
            threading.Thread(target=schedule.work, daemon=True).start()
        while (slot := schedule.take()) is not None:
            if slot.error is not None:
                raise slot.error
            if slot.value is not None:
                yield slot.value[0]
    finally:
        with schedule.changed:
            schedule.stopped = True
            schedule.changed.notify_all()
