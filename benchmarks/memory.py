"""Peak memory, as the operating system counts it."""

import resource
import sys


def peak_gb(usage: resource.struct_rusage | None = None) -> float:
    """Of this process so far, or of the finished one that `os.wait4` describes."""
    peak = (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9
