"""What the study ran on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gigabytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    libraries = ", ".join(f"{name} {version(name)}" for name in ("dd", "numpy", "omega"))
    return (
        f"Measured on {len(os.sched_getaffinity(0))} cores ({model[1] if model else platform.machine()}) with "
        f"{gigabytes:.0f} GB of memory, under {platform.system()}, Python {platform.python_version()}, {libraries}."
    )
