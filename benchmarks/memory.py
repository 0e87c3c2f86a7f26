"""The peak memory of a Python process."""

import subprocess
import sys

# A child inherits its parent's peak, so a small process stands between the two and measures.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def measured(*arguments):
    """Runs Python with these arguments. Returns the lines that it prints, and its peak in MB."""
    *printed, peak = subprocess.check_output(
        [sys.executable, "-c", MEASURE, *arguments], encoding="utf-8"
    ).splitlines()
    return printed, float(peak)
