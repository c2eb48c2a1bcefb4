"""Works out the papers' reference values anew, and rewrites their files."""

import argparse

from tests.reference.scripts import FOLDER, PAPERS, computed, readable

parser = argparse.ArgumentParser("python -m tests.reference.scripts", description=__doc__)
parser.add_argument("papers", nargs="*", choices=PAPERS, metavar="PAPER", help=", ".join(PAPERS))
for paper in parser.parse_args().papers or PAPERS:
    (FOLDER / f"{paper}.json").write_text(readable(computed(paper)) + "\n", encoding="utf-8")
