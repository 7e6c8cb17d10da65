"""The tripline command. It is outside the package so that it starts without importing pandas."""

import os
import subprocess
import sys

BINARY = os.path.join(os.path.dirname(os.path.abspath(__file__)), "tripline", "bin", "tripline" + ".exe" * (os.name == "nt"))


def main() -> int:
    if os.name == "posix":
        os.execv(BINARY, ["tripline", *sys.argv[1:]])
    return subprocess.call([BINARY, *sys.argv[1:]])
