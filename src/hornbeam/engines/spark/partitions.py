"""The kernel route: one shuffle brings each key's rows together, and the kernel does the rest."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import reduce

from pyspark.sql import DataFrame, functions

from hornbeam.engines.spark.cluster import Cluster, spark_type
from hornbeam.engines.spark.parts import Part, Parts, bytes_in, column_names, rows_in
from hornbeam.engines.spark.tasks.slices import HASH, SOURCE, Feed, KernelJob, solve_partition
from hornbeam.plan.distributed.keys import Share
from hornbeam.plan.distributed.routes import KernelPass
from hornbeam.syntax.checked import CheckedProgram, Schema

_TASKS_FOR_A_SLOT = 8  # so that the slots end together, and a lost task loses little
_BYTES_FOR_A_TASK = 32 << 20
_LEAST_ROWS_FOR_A_TASK = 256


def run_pass(
    route: KernelPass,
    program: CheckedProgram,
    relations: Mapping[str, Parts],
    needed: Collection[str],
    cluster: Cluster,
) -> dict[str, list[Part]]:
    """Return the relations of the pass. Those that are not `needed` are only counted."""
    own = {name: Share(name, column) for name, column in route.keys.items()}
    inputs = own | {share.name: share for share in route.shares}
    schemas = {
        name: program.schemas[source]._replace(name=name)
        for name, source in (
            *((name, share.relation) for name, share in inputs.items()),
            *((name, name) for name in route.shared),
        )
    }
    feeds = [Feed(n, _carriers(schemas[n])) for n in inputs if relations[inputs[n].relation]]
    if not feeds:
        return {name: [] for name in own}

    fed = [part for feed in feeds for part in relations[inputs[feed.relation].relation]]
    cluster.expect(rows_in(fed))
    frames = []
    for number, (name, carriers) in enumerate(feeds):
        (source, key), columns = inputs[name], column_names(schemas[name])
        frames.append(
            cluster.read(relations[source], schemas[name]).select(
                functions.xxhash64(columns[key]).alias(HASH),
                functions.lit(number).alias(SOURCE),
                *(functions.col(c).alias(to) for c, to in zip(columns, carriers, strict=True)),
            )
        )
    rules = [rule for member in route.members for rule in member.rules]
    set_columns = {name: c for name, c in program.set_columns.items() if name in schemas}
    job = KernelJob(
        CheckedProgram(schemas, rules, {}, set_columns=set_columns),
        feeds,
        shared={name: relations[name] for name in route.shared},
        written=[name for name in own if name in needed],
        counted=[name for name in own if name not in needed],
        folder=cluster.scratch.path,
    )
    grouped = _together(frames, _task_count(fed, cluster.slots)).sortWithinPartitions(HASH)
    results = cluster.run_on(grouped, solve_partition, job)
    return {name: [part for result in results for part in result[name]] for name in own}


def _carriers(schema: Schema) -> list[str]:
    """All the feeds travel in one DataFrame, where they share the columns of each type."""
    taken, names = Counter[str](), []
    for kind in map(spark_type, schema.types):
        names.append(f"{kind}{taken[kind]}")
        taken[kind] += 1
    return names


def _together(frames: Sequence[DataFrame], tasks: int) -> DataFrame:
    union = reduce(lambda a, b: a.unionByName(b, allowMissingColumns=True), frames)
    return union.repartition(tasks, HASH) if tasks > 1 else union.coalesce(1)


def _task_count(fed: Parts, slots: int) -> int:
    wanted = max(_TASKS_FOR_A_SLOT * slots, bytes_in(fed) // _BYTES_FOR_A_TASK)
    return max(1, min(wanted, rows_in(fed) // _LEAST_ROWS_FOR_A_TASK))
