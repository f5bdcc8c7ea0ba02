"""Run the parts that are named, or all of them."""

import argparse

from . import __doc__ as summary
from . import aliases, anywhere, band, faults, near, results, stages, table, users, wideband

PARTS = {
    "stages": stages.main,
    "aliases": aliases.main,
    "anywhere": anywhere.main,
    "large": anywhere.large,
    "wideband": wideband.main,
    "results": results.main,
    "near": near.main,
    "band": band.main,
    "sweeps": band.large,
    "faults": faults.main,
    "rich-faults": faults.rich,
    "table": table.main,
    "users": users.main,
}

parser = argparse.ArgumentParser(description=summary)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()
if unknown := set(options.parts) - set(PARTS):
    parser.error(f"no such part: {', '.join(sorted(unknown))}")
for part in options.parts or PARTS:
    PARTS[part](options.seed)
