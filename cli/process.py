"""Settings for a process that is ours alone. The Python API leaves its caller's process as it is."""

import atexit
import gc
import os

from undercount.schemas.heap import use_one_heap

OBJECTS_BETWEEN_COLLECTIONS = 500_000  # Python's own figure is 700


def tune_process() -> None:
    """To be called before NumPy is imported."""
    # Imports make a great many objects and next to no garbage, yet each collection searches them again.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    # So do the collections at exit. Files are closed, and exit handlers run, without them.
    atexit.register(gc.freeze)
    # With one allocator, what Arrow frees NumPy can use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    use_one_heap()
    # Our matrices are small, and OpenBLAS's idle threads spin on cores that linking could use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
