"""Runs benchmarks, each in a process of its own. Without names, those of docs/performance.md."""

import argparse
import subprocess
import sys
from pathlib import Path

SPEED = ("curves", "fuzzy_beta", "overhead", "credibility", "scale")


def main():
    folder = Path(__file__).parent
    known = sorted(file.stem for file in folder.glob("[a-z]*.py"))
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", choices=known, metavar="NAME", help=", ".join(known))
    for name in parser.parse_args().names or SPEED:
        print(f"\n== {name}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=folder.parent, check=True)


if __name__ == "__main__":
    main()
