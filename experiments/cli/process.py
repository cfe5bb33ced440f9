"""Settings that the command makes for its own process, and that the library leaves alone."""

import _thread
import io
import os
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import platformdirs

CACHE_VARIABLE = "GUSTLINE_CACHE"
INTERRUPTED_STATUS = 130

_LARGEST_CACHE_BYTES = 2**30


def use_compilation_cache() -> None:
    """Keep compiled kernels between commands. JAX reads these variables when it is imported."""
    chosen = os.environ.get(CACHE_VARIABLE, "")
    if chosen.lower() in ("off", "0", "false", "no", "none"):
        os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
        return
    if not chosen and "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    folder = Path(chosen or platformdirs.user_cache_dir("gustline", appauthor=False)) / "kernels"
    try:
        folder = folder.expanduser().absolute()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds executable code
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_COMPILATION_CACHE_MAX_SIZE", str(_LARGEST_CACHE_BYTES))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # A full disk or a damaged entry costs a compilation, and nothing else.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def tolerate_any_text() -> None:
    """A turbine's name must not crash the command on a terminal that cannot show it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def exit_on_interrupt() -> Iterator[None]:
    """End with one line and status 130 after Ctrl-C, whatever exception it was turned into."""
    interrupted = False

    def interrupt(*_: Any) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def interrupt_again(unraisable: Any) -> None:
        # Python drops an interrupt that lands in JAX's garbage-collection callback.
        if unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(0.05, _thread.interrupt_main).start()
        else:
            sys.__unraisablehook__(unraisable)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = interrupt_again
    try:
        yield
    except BaseException:
        if not interrupted:
            raise
        print("Interrupted.", file=sys.stderr, flush=True)
        raise SystemExit(INTERRUPTED_STATUS) from None
