"""Sends one of our functions to the workers, which must have this version of Hornbeam."""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from hornbeam.engines.spark.failures import MARK


def shipped(function: Callable[..., Any], *first_arguments: object) -> Callable[..., Any]:
    """Spark pickles a nested function by value, so the check runs even without Hornbeam."""
    from hornbeam import __version__ as wanted

    work = pickle.dumps(partial(function, *first_arguments))

    def on_worker(*arguments: object) -> object:
        import socket
        import sys

        try:
            from hornbeam import __version__ as found
        except ImportError as error:
            found = f"none ({error})"
        if found != wanted:
            raise RuntimeError(
                f"{MARK}the workers need Hornbeam {wanted}, but {sys.executable} on "
                f"{socket.gethostname()} has {found}; install it there, or name another Python "
                "in PYSPARK_PYTHON"
            )
        return pickle.loads(work)(*arguments)

    return on_worker
