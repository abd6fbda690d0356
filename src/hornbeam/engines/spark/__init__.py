"""Runs a program on Apache Spark. docs/spark.md describes the two routes.

Between jobs, a relation is a list of Parquet files in a folder that all machines share. Those are
the checkpoints: they cut lineage and outlive any worker, and the driver holds only their names.
The modules in `tasks/` run on the workers.
"""
