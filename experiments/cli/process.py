"""Settings that the command makes for its own process, and that the library leaves alone."""

import _thread
import atexit
import gc
import io
import os
import re
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from traceback import walk_stack
from types import FrameType
from typing import Any

import platformdirs

CACHE_VARIABLE = "GUSTLINE_CACHE"
INTERRUPTED_STATUS = 130

_WHOLE_LOOPS = "xla_cpu_small_while_loop_byte_threshold=1000000000"
# LLVM would unroll a small farm's loops over its turbines, and then not vectorise them.
_SHORT_VECTORS = "-unroll-full-max-count=7,-vectorizer-min-trip-count=4"
_LARGEST_CACHE_BYTES = 2**30
_LAST_EAGER_XARRAY = (2026, 9)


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


def collect_garbage_rarely() -> None:
    """Imports and tracing make millions of lasting objects, which Python would scan in vain."""
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)


@contextmanager
def without_dask() -> Iterator[None]:
    """Hide Dask from an older xarray, which would import all of it, only to find it unused."""
    release = tuple(map(int, re.findall(r"\d+", version("xarray"))[:2]))
    # Newer ones take an entry in sys.modules for an import. Once imported, any may remember Dask.
    can_hide = release <= _LAST_EAGER_XARRAY and "xarray" not in sys.modules
    names = ("dask", "distributed") if can_hide else ()
    hidden = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]


def compile_whole_loops() -> None:
    """Let XLA compile batches and gradients as native loops too. It reads this when JAX starts."""
    flags = os.environ.get("XLA_FLAGS", "")
    if "--xla_backend_extra_options" not in flags:
        # LLVM's options would reach a GPU's compiler too.
        options = _WHOLE_LOOPS if find_spec("jax_plugins") else f"{_WHOLE_LOOPS},{_SHORT_VECTORS}"
        added = f"--xla_backend_extra_options={options} --xla_cpu_use_fusion_emitters=false"
        os.environ["XLA_FLAGS"] = f"{flags} {added}".strip()


def tolerate_any_text() -> None:
    """A turbine's name must not crash the command on a terminal that cannot show it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def exit_on_interrupt() -> Iterator[None]:
    """End with one line and status 130 after Ctrl-C, whatever exception it was turned into."""
    interrupted = False

    def postpone() -> None:
        threading.Timer(0.05, _thread.interrupt_main).start()

    def interrupt(_: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        interrupted = True
        # Inside an import, extension modules print the exception, or swallow it.
        if any("importlib._bootstrap" in f.f_code.co_filename for f, _ in walk_stack(frame)):
            postpone()
        else:
            raise KeyboardInterrupt

    def on_unraisable(unraisable: Any) -> None:
        # Python drops an interrupt that lands in JAX's garbage-collection callback.
        if unraisable.exc_type is KeyboardInterrupt:
            postpone()
        else:
            sys.__unraisablehook__(unraisable)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = on_unraisable
    try:
        yield
    except BaseException:
        if not interrupted:
            raise
        print("Interrupted.", file=sys.stderr, flush=True)
        raise SystemExit(INTERRUPTED_STATUS) from None
