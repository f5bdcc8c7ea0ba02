"""What lets trials run side by side in threads, although some settings belong to the process."""

import functools
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

_THREADS = sys.platform != "emscripten"  # a browser has none
_lock, _restore, _running = threading.Lock(), ExitStack(), 0


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _set_up_process() -> None:
    """Limit BLAS to one thread, and note how to undo that."""
    if _THREADS:
        # Only the thread that set OpenBLAS's limit may lift it, so one is kept to do both.
        keeper = _restore.enter_context(ThreadPoolExecutor(1))
        limit = keeper.submit(_thread_pools().select(user_api="blas").limit, limits=1).result()
        _restore.callback(lambda: keeper.submit(limit.restore_original_limits).result())


@contextmanager
def trial_settings() -> Iterator[None]:
    """Use one BLAS thread, so that rounding does not depend on the workers.

    Threads finish in any order, so the first to enter sets the process up and the last restores it.
    """
    global _running
    with _lock:
        if not _running:
            _set_up_process()
        _running += 1
    try:
        # OpenMP keeps a limit for each thread.
        with _thread_pools().limit(limits=1) if _THREADS else nullcontext():
            yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _restore.close()
