"""How a task's result gets back to the driver."""

import os
import pickle
import socket
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import pyarrow

from hornbeam.errors import HornbeamError, printable
from hornbeam.limits import with_room_to_recurse

T = TypeVar("T")


def outcome_of(
    scratch: str, task: Callable[..., object], arguments: Sequence[object], batches: Iterator[Any]
) -> Iterator[Any]:
    """A fault of the input is a result too. If it were raised, Spark would try the task again."""
    try:
        if not os.access(scratch, os.W_OK):
            raise HornbeamError(
                f"error: the worker on {socket.gethostname()} cannot write to the scratch folder "
                f"{printable(scratch)}; name one that every machine has mounted at the same path, "
                "with --scratch, or `scratch` in Python"
            )
        with with_room_to_recurse:
            outcome = task(*arguments, batches)
    except HornbeamError as fault:
        outcome = fault
    for _ in batches:  # Spark reuses a worker only if it has read all its input
        pass
    yield pyarrow.record_batch({"outcome": [pickle.dumps(outcome)]})


def each_item(task: Callable[[Any], T], items: Sequence[object], batches: Iterator[Any]) -> list[T]:
    return [task(items[number]) for batch in batches for number in batch[0].to_pylist()]
