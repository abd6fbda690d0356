"""Turns Spark's failures into one line each."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from py4j.protocol import Py4JError, Py4JJavaError  # type: ignore[import-untyped]
from pyspark.errors import PySparkException

from hornbeam.errors import HornbeamError, printable

JVM_ERRORS = (Py4JError, ConnectionError)
MARK = "hornbeam says: "  # starts a message that must find its way out of a stack trace

_EXCEPTION = re.compile(
    r"(?m)^(?:Caused by: |: |Exception in thread \S+ )?([\w.$]*(?:Error|Exception)\b.*)"
)
_CLASS_NAMES = re.compile(r"(?:[a-z]\w*\.)+\w*(?:Exception|Error): ")
_OUT_OF_MEMORY = re.compile(
    r"OutOfMemoryError|\bMemoryError|ArrowMemoryError|UNABLE_TO_ACQUIRE_MEMORY|code 52"
)


def cause_in(report: str) -> str:
    """Pick the innermost cause from a report of nested stack traces."""
    if ours := re.search(rf"Error: {MARK}(.*)", report):
        return ours[1]
    if _OUT_OF_MEMORY.search(report):
        return (
            "it ran out of memory; raise `spark.executor.memory` or `spark.executor.pyspark.memory`"
            ", or on a local Spark `spark.driver.memory`"
        )
    lines = _EXCEPTION.findall(report) or report.strip().splitlines()[:1] or ["no cause is known"]
    line = _CLASS_NAMES.sub("", lines[-1].rpartition("most recent failure: ")[2]).strip()
    return printable(line if len(line) <= 400 else f"{line[:400]}...")


@contextmanager
def reported(activity: str) -> Iterator[None]:
    try:
        yield
    except (Py4JError, PySparkException, ConnectionError) as failure:
        try:
            is_answer = isinstance(failure, Py4JJavaError | PySparkException)
            cause = cause_in(str(failure)) if is_answer else "the connection to its JVM is lost"
        except JVM_ERRORS:  # the text of a Java exception is in the JVM
            cause = "the connection to its JVM is lost"
        raise HornbeamError(f"error: Spark failed while {activity}: {cause}") from None
    except OSError as failure:
        raise HornbeamError(f"error: cannot use the scratch folder: {failure}") from None
