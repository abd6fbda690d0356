"""All the tests here share one local Spark. HORNBEAM_SPARK_LONG=1 adds the long ones."""

import os
import shutil
import sys
from importlib.util import find_spec

import pytest


@pytest.fixture(scope="session")
def tools():
    has_java = shutil.which("java") or os.environ.get("JAVA_HOME")
    if not (os.environ.get("HORNBEAM_NEED_TOOLS") or (find_spec("pyspark") and has_java)):
        pytest.skip("needs PySpark and Java")


@pytest.fixture(scope="session")
def spark(tools, tmp_path_factory):
    from pyspark.sql import SparkSession

    folder = tmp_path_factory.mktemp("spark")
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        # The optimising compiler would take a whole core, and never earn it back.
        "spark.driver.extraJavaOptions": (
            f"-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData -Djava.io.tmpdir={folder}"
        ),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("PYSPARK_DRIVER_PYTHON", sys.executable)
        session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    yield session
    gateway = session.sparkContext._gateway
    session.stop()
    gateway.close()
    gateway.proc.stdin.close()
    gateway.proc.wait(30)


@pytest.fixture
def scratch(spark, tmp_path):
    return tmp_path / "scratch"


@pytest.fixture
def as_if_large(spark, monkeypatch):
    """Send a few rows the ways that millions take."""
    for name, value in {
        "cluster.FEW_ROWS": 0,
        "joins._LARGE_ROWS": 5,
        "joins._BROADCAST_BYTES": 200,
        "relations._WORTH_SAMPLING": 10,
        "relations._MOST_SMALL_PARTS": 2,
        "results._SORTED_IN_MEMORY": 0,
        "partitions._LEAST_ROWS_FOR_A_TASK": 10,
    }.items():
        monkeypatch.setattr(f"hornbeam.engines.spark.{name}", value)
    monkeypatch.setattr("hornbeam.plan.distributed.ordering._WORTH_NARROWING", 0)
