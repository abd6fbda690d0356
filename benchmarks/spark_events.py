"""What Spark's event log says about a run, and what that suggests for a larger cluster."""

import json
from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

NETWORK = 100e6  # bytes a second, for each worker
LEAST_TASK = 0.05  # seconds


class Task(NamedTuple):
    start: float
    end: float
    shuffled: int  # bytes

    @property
    def seconds(self) -> float:
        return self.end - self.start


class Events:
    """Only the jobs that solve strata count, not those that read the facts."""

    def __init__(self, folder: Path) -> None:
        lines = [line for path in folder.iterdir() for line in path.read_text().split("\n")[:-1]]
        self._events: dict[str, list[Any]] = defaultdict(list)
        for event in map(json.loads, (line for line in lines if "SQL" not in line[:80])):
            self._events[event["Event"].removeprefix("SparkListener")].append(event)
        self.jobs = [
            job
            for job in self._events["JobStart"]
            if job["Properties"].get("spark.job.description", "").startswith("solving")
        ]
        self._job_of = {stage: job for job in self.jobs for stage in job["Stage IDs"]}
        self.stages: dict[int, list[Task]] = defaultdict(list)
        for task in self._tasks():
            info, metrics = task["Task Info"], task.get("Task Metrics") or {}
            shuffled = metrics.get("Shuffle Write Metrics", {}).get("Shuffle Bytes Written", 0)
            times = info["Launch Time"] / 1000, info["Finish Time"] / 1000
            self.stages[task["Stage ID"]].append(Task(*times, shuffled))

    def _tasks(self) -> list[Any]:
        return [task for task in self._events["TaskEnd"] if task["Stage ID"] in self._job_of]

    def losses(self) -> list[str]:
        """Describe the tasks that were running when their executor was lost."""
        return [
            f"task {task['Task Info']['Task ID']} of job {job['Job ID']}, "
            f"{job['Properties']['spark.job.description']}"
            for task in self._tasks()
            if task["Task End Reason"]["Reason"] == "ExecutorLostFailure"
            for job in [self._job_of[task["Stage ID"]]]
        ]

    @property
    def tasks(self) -> list[Task]:
        return sorted(task for stage in self.stages.values() for task in stage)

    @property
    def seconds(self) -> float:
        return max(task.end for task in self.tasks) - self.tasks[0].start

    @property
    def idle_seconds(self) -> float:
        """The time in which no task ran, because the driver was planning or scheduling."""
        idle, busy_until = 0.0, self.tasks[0].start
        for task in self.tasks:
            idle, busy_until = idle + max(0, task.start - busy_until), max(busy_until, task.end)
        return idle

    @property
    def shuffled(self) -> int:
        return sum(task.shuffled for task in self.tasks)

    def estimate(self, workers: int) -> float:
        """The driver's time stays, and so does a stage of one task. The others are shared out."""
        total = self.idle_seconds + self.shuffled / (workers * NETWORK)
        for stage in self.stages.values():
            times = [task.seconds for task in stage]
            skew = max(times) / max(mean(times), 1e-3)
            shared = min(max(times), LEAST_TASK + skew * sum(times) / workers)
            total += max(shared, sum(times) / workers) if len(times) > 1 else times[0]
        return total
