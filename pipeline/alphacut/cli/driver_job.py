"""The program of the batch job that `alphacut submit` hands in."""

import json
import sys
from pathlib import Path

from alphacut.cli.run import conclude
from alphacut.common.errors import AlphacutError
from alphacut.driver.job import DriverJob
from alphacut.driver.submission import DriverJobSpec


def main(text: str) -> int:
    spec = DriverJobSpec(**json.loads(text))
    try:
        return conclude(Path(spec.store)) if DriverJob(spec).serve() else 0
    except AlphacutError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Cancelled or requeued. The finished runs are stored.", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
