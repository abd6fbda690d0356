"""Starts and ends a Spark of our own, for callers that have none."""

import atexit
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from hornbeam.bdd.primitives import default_memory_limit
from hornbeam.engines.spark.failures import JVM_ERRORS, cause_in, reported
from hornbeam.engines.spark.scratch import Scratch
from hornbeam.engines.spark.sessions import check_master, is_on_this_machine
from hornbeam.engines.spark.waiting import interruptibly
from hornbeam.errors import HornbeamError

_WORKER_SECONDS = 60
_JAVA_ADVICE = "install Java 17 or later, and put it on the PATH or name it in JAVA_HOME"
# The user's spark-defaults.conf and PYSPARK_SUBMIT_ARGS take precedence over all of these.
_DEFAULTS = {
    "spark.ui.enabled": "false",
    "spark.sql.codegen.cache.maxEntries": "2000",  # so that a round reuses the last one's code
    "spark.python.sql.dataFrameDebugging.enabled": "false",  # it triples the calls into the JVM
}
_LOOPBACK = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}


class OwnSpark:
    """A process has at most one. The JVM's output goes to a file, which only errors quote."""

    _current: ClassVar["OwnSpark | None"] = None

    def __init__(self) -> None:
        self._folder = Scratch(None)
        self._log = os.path.join(self._folder.path, "spark.log")
        self._gateway: Any = None
        self._context: SparkContext | None = None

    @classmethod
    def start(
        cls, master: str | None, threads: int | None, on_beat: Callable[[], None] | None
    ) -> SparkSession:
        cls.stop()
        own = cls._current = cls()
        atexit.register(cls.stop)
        try:
            return interruptibly(lambda: own._open(master, threads), own._kill, on_beat)
        except BaseException:
            cls.stop()
            raise

    @classmethod
    def owns(cls, session: SparkSession) -> bool:
        return cls._current is not None and cls._current._context is session.sparkContext

    @classmethod
    def stop(cls) -> None:
        atexit.unregister(cls.stop)
        own, cls._current = cls._current, None
        if own:
            try:
                own._close()
            finally:
                own._kill()
                own._folder.remove()

    def _open(self, master: str | None, threads: int | None) -> SparkSession:
        with _environment(self._settings()), reported("starting"):
            if not SparkContext._gateway:
                self._launch()
            conf = SparkConf()
            named = conf.get("spark.master", "local[*]")
            if master is None and named.startswith("spark://"):
                check_master(named)
            master = master or (f"local[{threads}]" if threads and named == "local[*]" else named)
            conf.setMaster(master).setAppName("hornbeam")
            for key, value in (
                _DEFAULTS | (_LOOPBACK if is_on_this_machine(master) else {})
            ).items():
                conf.setIfMissing(key, value)
            self._context = SparkContext(conf=conf)
            session = SparkSession(self._context)
            is_elastic = conf.get("spark.dynamicAllocation.enabled") == "true"
            if master.startswith("spark://") and not is_elastic:
                _await_executor(self._context)
            return session

    def _settings(self) -> dict[str, str]:
        options = f"-XX:-UsePerfData {shlex.quote(f'-Djava.io.tmpdir={self._folder.path}')}"
        return {
            "PYSPARK_PYTHON": os.environ.get("PYSPARK_PYTHON", sys.executable),
            "SPARK_DRIVER_MEMORY": os.environ.get(
                "SPARK_DRIVER_MEMORY", f"{max(1024, default_memory_limit() // 3 >> 20)}m"
            ),
            "SPARK_SUBMIT_OPTS": f"{options} {os.environ.get('SPARK_SUBMIT_OPTS', '')}",
            # Spark's scripts look for their own files with this Python.
            "PYSPARK_DRIVER_PYTHON": sys.executable,
        }

    def _launch(self) -> None:
        home = os.environ.get("JAVA_HOME")
        if not shutil.which(java := os.path.join(home, "bin", "java") if home else "java"):
            raise HornbeamError(
                f"error: Spark needs Java, but there is no `{java}`; {_JAVA_ADVICE}"
            )
        with open(self._log, "w+", errors="replace") as log:
            options = {"stdout": log, "stderr": log, "start_new_session": True}
            try:
                self._gateway = launch_gateway(popen_kwargs=options)  # type: ignore[no-untyped-call]
            except PySparkException:
                log.seek(0)
                is_old = "UnsupportedClassVersionError" in (report := log.read())
                cause = f"this Java is too old; {_JAVA_ADVICE}" if is_old else cause_in(report)
                raise HornbeamError(f"error: Spark did not start: {cause}") from None
        SparkContext._ensure_initialized(gateway=self._gateway)

    def _close(self) -> None:
        process = self._gateway and self._gateway.proc
        if self._context and not (process and process.poll() is not None):
            with suppress(*JVM_ERRORS):
                self._context.stop()
        if self._gateway:
            self._gateway.close()
            SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None
            SparkSession._instantiatedSession = SparkSession._activeSession = None

    def _kill(self) -> None:
        """Python's workers end when their JVM does."""
        process: subprocess.Popen[bytes] | None = self._gateway and self._gateway.proc
        if process and process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        if process and process.stdin:
            process.stdin.close()


def _await_executor(context: SparkContext) -> None:
    """A master without a fitting worker would keep a job waiting for ever."""
    deadline, scala = time.monotonic() + _WORKER_SECONDS, context._jsc.sc()
    while scala.getExecutorMemoryStatus().size() < 2:  # the driver is one
        if scala.isStopped() or time.monotonic() > deadline:
            raise HornbeamError(
                f"error: the Spark master {context.master} gave this run no executor; check that "
                "it has workers with free cores and with `spark.executor.memory` to spare"
            )
        time.sleep(0.1)


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    before = {key: os.environ.get(key) for key in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for key, value in before.items():
            os.environ.pop(key, None)
            os.environ.update({} if value is None else {key: value})
