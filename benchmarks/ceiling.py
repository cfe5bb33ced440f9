"""The speed yardstick: the published controller in plain C, without wind, wakes or dispatch."""

import shutil
import subprocess
import tempfile
from pathlib import Path

_SOURCE = Path(__file__).with_name("limit.c")
_FLAGS = ("-O3", "-march=native", "-ffast-math", "-fopenmp-simd")


def ceiling_speed(repeats: int = 3) -> float:
    """The best of a few runs of `limit.c` on one core, in turbine-seconds per second."""
    compiler = shutil.which("cc")
    if compiler is None:
        raise SystemExit("The benchmarks need a C compiler named `cc` for their yardstick.")
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "limit"
        subprocess.run([compiler, *_FLAGS, _SOURCE, "-lm", "-o", program], check=True)
        runs = [
            subprocess.run([program, "80", "3600"], check=True, capture_output=True, text=True)
            for _ in range(repeats)
        ]
    return max(float(run.stdout) for run in runs)
