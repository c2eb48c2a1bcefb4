"""Runs shipped configs and lists where they depart from the baseline, or records it anew."""

import argparse
import sys
import tempfile
from pathlib import Path

from tests import baseline


def main():
    parser = argparse.ArgumentParser("python -m tests.baseline", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CONFIG", help="by default all")
    parser.add_argument("--record", action="store_true", help="accept what they give")
    parser.add_argument("--workers", type=int)
    parser.add_argument(
        "--stores",
        type=Path,
        metavar="DIR",
        help="keep the stores here, and resume those that are; their earlier runs then count too",
    )
    options = parser.parse_args()
    if unknown := sorted(set(options.names) - set(baseline.NAMES)):
        parser.error(f"there is no config {', '.join(unknown)}")
    departed = False
    with tempfile.TemporaryDirectory() as spare:
        for name in options.names or baseline.NAMES:
            store = (options.stores or Path(spare)) / f"{name}.zarr"
            rows, runs = baseline.outcome(name, store, options.workers)
            if options.record:
                baseline.record(name, rows, runs)
            lines = baseline.departures(name, rows, runs)
            print(f"{name}: {len(rows)} rows, {runs:,} runs", *lines, sep="\n  ", flush=True)
            departed |= bool(lines)
    sys.exit(departed)


if __name__ == "__main__":
    main()
