"""Warms up once, and then forks a worker for each order, so that a fresh one costs no time.

It waits for a child only after killing it. A process id is therefore never reused in between.
"""

import gc
import os
import signal
import socket
import sys
import traceback
from contextlib import suppress
from typing import NoReturn

from hornbeam.playground import wire
from hornbeam.playground.messages import Limits
from hornbeam.playground.worker.answers import Answers
from hornbeam.playground.worker.confine import confine
from hornbeam.playground.worker.orders import ORDER, START
from hornbeam.playground.worker.warm_up import warm_up
from hornbeam.syntax.files import PACKAGE


def main(orders: socket.socket, limits: Limits) -> None:
    os.chdir(PACKAGE)  # so that no file of the user's can pass for an analysis that ships
    warm_up()
    gc.freeze()  # a collection in a worker would copy every page that it looks at
    workers: dict[int, int] = {}
    try:
        orders.sendall(b".")
        while True:
            order, descriptors, *_ = socket.recv_fds(orders, ORDER.size, 1)
            if not order:
                return
            verb, number = ORDER.unpack(order)
            if verb == START:
                with socket.socket(fileno=descriptors[0]) as channel, suppress(BlockingIOError):
                    workers[number] = os.fork() or _work(channel, orders, limits)
            elif number in workers:
                _kill(workers.pop(number))
    finally:
        for process in workers.values():
            _kill(process)


def _kill(process: int) -> None:
    os.kill(process, signal.SIGKILL)
    os.waitpid(process, 0)


def _work(channel: socket.socket, orders: socket.socket, limits: Limits) -> NoReturn:
    try:
        orders.close()
        confine(limits)
        answers = Answers(limits)
        for line in channel.makefile("rb"):
            channel.sendall(wire.encode(answers.to(wire.decode(line))))
    except (ConnectionError, MemoryError):
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


if __name__ == "__main__":
    with suppress(ConnectionError):
        main(socket.socket(fileno=int(sys.argv[1])), Limits(float(sys.argv[2]), int(sys.argv[3])))
