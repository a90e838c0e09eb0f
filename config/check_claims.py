"""Could every equality have failed? python config/check_claims.py RESULTS

When an equality is judged, its reference is also moved up and down until the same data refute it.
This lists those errors, and exits with 1 unless each equality holds, and fails when 5% wrong.
"""

import csv
import math
import sys
from pathlib import Path

WRONG = 0.05


def main(results: str = "results") -> int:
    """Print a line for each equality in a results folder."""
    count = weak = 0
    for path in sorted(Path(results).glob("*/claims.csv")):
        with path.open(encoding="utf-8", newline="") as stream:
            equalities = [row for row in csv.DictReader(stream) if row["relation"] == "equals"]
        for row in equalities:
            detectable = float(row.get("detectable_error") or math.inf)
            sharp = row["verdict"] == "holds" and detectable <= WRONG
            count, weak = count + 1, weak + (not sharp)
            mark = (
                "ok" if sharp else "WEAK" if row["verdict"] == "holds" else row["verdict"].upper()
            )
            print(f"{mark:12} {detectable:7.2%}  {path.parent.name}: {row['claim']}")
    if not count:
        print(f"{results}: holds no equalities; run a study with claims first", file=sys.stderr)
        return 1
    print(f"{count - weak} of {count} equalities hold, and fail for a reference {WRONG:.0%} wrong.")
    return 1 if weak else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
