"""Runs the benchmarks named on the command line, or all of them."""

import importlib
import os
import platform
import sys

NAMES = (
    "speed",
    "scale",
    "memory",
    "sweeps",
    "playground",
    "pivoting",
    "tables",
    "laws",
    "certificate",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join(NAMES)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in sys.argv[1:] or NAMES:
        module = importlib.import_module(name)
        print(f"\n{name}: {module.__doc__}", flush=True)
        module.main()
