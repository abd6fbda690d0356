"""The server's end of the workers: it starts them, asks them, and kills them."""

import asyncio
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple, TypeVar, cast

from hornbeam.errors import HornbeamError
from hornbeam.playground import wire
from hornbeam.playground.messages import Failure, Limits, Problem, Request
from hornbeam.playground.worker.orders import KILL, ORDER, START

MOST_WORKERS = 8
_GRACE_SECONDS = 2  # for a worker to notice its time limit and name the rule, before it is killed

R = TypeVar("R")


class Cancelled(Exception):
    """Nobody wants the answer any more."""


class Failed(Exception):
    def __init__(self, problems: Sequence[Problem], is_stopped: bool = True) -> None:
        super().__init__(problems)
        self.problems = problems
        self.is_stopped = is_stopped  # by a limit, as opposed to refused


class _Worker(NamedTuple):
    number: int
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter


class Pool:
    """Workers are forked from one warm process, which kills them all when this end closes."""

    def __init__(self, limits: Limits, most_workers: int = MOST_WORKERS) -> None:
        self.limits, self._most_workers = limits, most_workers
        self._numbers = count()
        self._holders: dict[Lane, None] = {}  # the least recently used first
        self._start_forker()

    def _start_forker(self) -> None:
        self._orders, theirs = socket.socketpair()
        with theirs:
            self._forker = subprocess.Popen(
                [sys.executable, "-P", "-m", "hornbeam.playground.worker"]
                + [str(each) for each in (theirs.fileno(), *vars(self.limits).values())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # out of the reach of Ctrl-C
            )

    def wait_until_warm(self) -> None:
        if not self._orders.recv(1):
            raise HornbeamError("error: the playground's worker did not start")

    def close(self) -> None:
        self._orders.close()
        self._forker.wait()

    def make_room_for(self, lane: "Lane") -> None:
        if lane not in self._holders and len(self._holders) >= self._most_workers:
            if not (idle := next((each for each in self._holders if not each.is_busy), None)):
                help = "wait for a run in another tab to end, or cancel it"
                raise Failed([Problem(f"all {self._most_workers} workers are busy", help)])
            idle.cancel()
        self._holders.pop(lane, None)
        self._holders[lane] = None

    async def start_worker(self) -> _Worker:
        if self._forker.poll() is not None:
            self._orders.close()
            self._start_forker()
        ours, theirs = socket.socketpair()
        with theirs:
            streams = await asyncio.open_unix_connection(sock=ours, limit=wire.MAX_LINE_BYTES)
            number = next(self._numbers)
            socket.send_fds(self._orders, [ORDER.pack(START, number)], [theirs.fileno()])
        return _Worker(number, *streams)

    def release(self, lane: "Lane", worker: _Worker | None) -> None:
        self._holders.pop(lane, None)
        if worker:
            worker.writer.transport.abort()
            with suppress(OSError):  # the forker has gone, and the closed socket must do
                self._orders.sendall(ORDER.pack(KILL, worker.number))


class Lane:
    """Puts requests to one worker in turn, and gets a fresh worker whenever it has none."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._turn = pool, asyncio.Lock()
        self._worker: _Worker | None = None
        self._wanted: dict[type, asyncio.Task[object]] = {}  # the newest request of each kind
        self._tasks: set[asyncio.Task[object]] = set()

    @property
    def is_busy(self) -> bool:
        return bool(self._tasks)

    async def ask(self, request: Request[R]) -> R:
        """Raise Failed, or Cancelled. A newer request of the same kind cancels this one."""
        task = self._wanted[type(request)] = asyncio.create_task(self._exchange(request))
        self._tasks.add(task)
        await asyncio.wait([task])
        self._tasks.discard(task)
        if task.cancelled():
            raise Cancelled
        failure = task.exception()
        if self._wanted.get(type(request)) is not task:
            raise Cancelled
        if failure:
            raise failure
        return cast(R, task.result())

    def cancel(self) -> None:
        """Drop every request, and kill the worker."""
        for task in self._tasks:
            task.cancel()
        self._tasks.clear()
        self._wanted.clear()
        self._drop_worker()

    def _drop_worker(self) -> None:
        self._pool.release(self, self._worker)
        self._worker = None

    async def _exchange(self, request: Request[R]) -> object:
        async with self._turn:
            if self._wanted.get(type(request)) is not asyncio.current_task():
                raise Cancelled
            self._pool.make_room_for(self)
            reply = await self._reply_to(request)
            if isinstance(reply, Failure):
                if reply.is_fatal:
                    self._drop_worker()
                raise Failed(reply.problems, reply.is_fatal)
            return reply

    async def _reply_to(self, request: Request[R]) -> object:
        seconds = self._pool.limits.seconds
        try:
            async with asyncio.timeout(seconds + _GRACE_SECONDS):
                if self._worker and self._worker.reader.at_eof():  # it died while idle
                    self._drop_worker()
                    self._pool.make_room_for(self)
                self._worker = self._worker or await self._pool.start_worker()
                self._worker.writer.write(wire.encode(request))
                return wire.decode(await self._worker.reader.readline())
        except TimeoutError:
            problem = Problem(f"stopped at the time limit of {seconds:g} s")
        except (OSError, ValueError):
            problem = Problem("the worker ended without an answer", "it may have run out of memory")
        return Failure([problem], is_fatal=True)
