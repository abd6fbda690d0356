"""Plans for Spark. Nothing here imports PySpark, so `hornbeam plan` works without it."""
