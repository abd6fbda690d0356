"""Finds the Spark session that a run should use."""

import re
import socket
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hornbeam.errors import HornbeamError, printable
from hornbeam.facts.frames_out import MissingLibrary

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_LEAST_VERSION = (4, 1)  # for Arrow UDFs
_ADDRESS = r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}"
_MASTER = re.compile(
    rf"local(\[(\*|[1-9]\d*)(, *\d+)?\])?|local-cluster\[.*\]|yarn|k8s://.+"
    rf"|spark://{_ADDRESS}(,{_ADDRESS})*",
    re.ASCII,
)
_CONNECT_SECONDS = 10


def require_libraries() -> None:
    # PySpark insists on pandas, and then warns about new versions of it. We use none of it.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas", FutureWarning)
    advice = "run `pip install 'hornbeam[spark]'`"
    for name in ("pyspark", "pyarrow", "pandas"):
        try:
            import_module(name)
        except ImportError as error:
            message = f"error: the Spark engine needs {name} ({error}); {advice}"
            raise MissingLibrary(message, name=name) from None
    version = import_module("pyspark").__version__
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _LEAST_VERSION:
        message = f"error: the Spark engine needs pyspark 4.1 or later, not {version}; {advice}"
        raise MissingLibrary(message, name="pyspark")


def session_for(
    given: Any, master: str | None, threads: int | None, on_beat: Callable[[], None] | None = None
) -> "SparkSession":
    """Prefer the given session, then the active one. Or else start one, to last until exit."""
    from pyspark.sql import SparkSession

    from hornbeam.engines.spark.launch import OwnSpark

    found = given or SparkSession.getActiveSession() or SparkSession._instantiatedSession
    if found is not None and not isinstance(found, SparkSession):
        if type(found).__module__.startswith("pyspark.sql.connect"):
            raise HornbeamError("error: the Spark engine does not support Spark Connect sessions")
        raise TypeError(f"`spark` must be a SparkSession, not {type(found).__name__}")
    if found is not None and found.sparkContext._jsc is not None:
        if master in (None, found.sparkContext.master):
            return found
        if given or not OwnSpark.owns(found):
            raise HornbeamError(
                f"error: a Spark session on {found.sparkContext.master} is active, and a process "
                f"can have only one; stop it, or leave out the master {printable(master or '')}"
            )
    elif given:
        raise HornbeamError("error: the given Spark session has been stopped")
    if master is not None:
        check_master(master)
    return OwnSpark.start(master, threads, on_beat)


def addresses_of(master: str) -> list[tuple[str, int]]:
    listed = master.removeprefix("spark://").split(",") if master.startswith("spark://") else []
    return [(host.strip("[]"), int(port)) for host, _, port in (a.rpartition(":") for a in listed)]


def check_master(master: str) -> None:
    """Spark itself would try a silent master for a minute."""
    if not _MASTER.fullmatch(master) or any(port > 65535 for _, port in addresses_of(master)):
        raise HornbeamError(
            f"error: `{printable(master)}` is not a Spark master; "
            "use local[N], spark://HOST:PORT, yarn or k8s://URL"
        )
    cause = None
    for address in addresses_of(master):
        try:
            return socket.create_connection(address, _CONNECT_SECONDS).close()
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
    if cause:
        raise HornbeamError(f"error: cannot reach the Spark master {master}: {cause}")


def is_on_this_machine(master: str) -> bool:
    hosts = [host for host, _ in addresses_of(master)]
    is_loopback = [host in ("localhost", "::1") or host.startswith("127.") for host in hosts]
    return master.startswith("local") or (bool(hosts) and all(is_loopback))
