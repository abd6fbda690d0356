"""A standalone Spark cluster on loopback: a master, and two workers with one core each."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

HOST = "127.0.0.1"
ENVIRONMENT = {
    "SPARK_LOCAL_IP": HOST,
    "PYSPARK_PYTHON": sys.executable,
    "PYSPARK_DRIVER_PYTHON": sys.executable,
    "SPARK_DAEMON_MEMORY": "64m",
    "SPARK_DAEMON_JAVA_OPTS": (
        "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Dspark.master.rest.enabled=false"
    ),
}


class Worker(NamedTuple):
    process: subprocess.Popen[bytes]
    folder: Path

    def family(self) -> list[int]:
        """The worker, its executors and their Pythons."""
        found = [self.process.pid]
        for pid in found:
            with suppress(OSError):
                for thread in Path(f"/proc/{pid}/task").iterdir():
                    with suppress(OSError):
                        found += map(int, (thread / "children").read_text().split())
        return found

    def megabytes(self) -> float:
        """What is resident. A page that several processes share counts for each."""
        pages = 0
        for pid in self.family():
            with suppress(OSError):
                pages += int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20

    def running_task(self) -> str | None:
        logs = sorted(self.folder.glob("app-*/*/stderr"))
        events = (
            re.findall(r"(Running|Finished) task .*\(TID (\d+)\)", logs[-1].read_text())
            if logs
            else []
        )
        return events[-1][1] if events and events[-1][0] == "Running" else None

    def kill(self) -> None:
        for pid in self.family() if self.process.poll() is None else ():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.process.wait()


class Cluster:
    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        self._folder, self._cleanup, self._started = folder, cleanup, 0
        with socket.create_server((HOST, 0)) as free:
            port = free.getsockname()[1]
        self.master = f"spark://{HOST}:{port}"
        self._daemon("master.Master", "I have been elected leader", "--port", str(port))
        self.workers: list[Worker] = []

    def fill(self) -> None:
        """Start the workers, or replace one that was killed."""
        self.workers = [each for each in self.workers if each.process.poll() is None]
        while len(self.workers) < 2:
            options = "--cores", "1", "--memory", "4g", self.master
            self.workers.append(self._daemon("worker.Worker", "Successfully registered", *options))

    def _daemon(self, name: str, ready: str, *options: str) -> Worker:
        spec = find_spec("pyspark")
        assert spec and spec.origin, "needs PySpark"
        home, self._started = Path(spec.origin).parent, self._started + 1
        (folder := self._folder / f"daemon{self._started}").mkdir()
        # A standalone daemon always has a web page; this keeps it on loopback too.
        command = [home / "bin/spark-class", f"org.apache.spark.deploy.{name}", "--host", HOST]
        own = {"SPARK_HOME": home, "SPARK_WORKER_DIR": folder, "SPARK_LOCAL_DIRS": folder}
        with (log := folder / "log").open("wb") as out:
            process = subprocess.Popen(
                [*command, "--webui-port", "0", *options],
                stdout=out,
                stderr=out,
                env=os.environ | ENVIRONMENT | {key: str(path) for key, path in own.items()},
            )
        self._cleanup.callback((daemon := Worker(process, folder)).kill)
        deadline = time.monotonic() + 120
        while ready not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise SystemExit(f"Spark's {name} did not start:\n{log.read_text()}")
            time.sleep(0.2)
        return daemon


@contextmanager
def standalone(folder: Path) -> Iterator[Cluster]:
    with ExitStack() as cleanup:
        yield Cluster(folder, cleanup)
