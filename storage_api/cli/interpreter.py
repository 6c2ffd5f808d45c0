"""Interpreter settings for the `storage-api` process. Importing the libraries changes none."""

import gc
import sys


def tune_interpreter() -> None:
    """Call before the heavy imports."""
    # A job holds several objects for each file and makes few cycles. By default, the collector
    # walks them all again and again.
    gc.set_threshold(100_000, 20, 20)
    # A request gives up the GIL at each query, and beside a job waits this long to get it back.
    sys.setswitchinterval(0.001)
