"""Mixes faults of stream, broker, disk and service, and compares the store with an undisturbed twin.

python -m benchmarks.soak [--faults 1000] [--seed 1]
"""

import argparse
import sys

from benchmarks.targets import judge
from tests.soak import soak

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    done, differences = soak(**vars(parser.parse_args()), tell=lambda line: print(line, file=sys.stderr))
    print(*differences, ", ".join(f"{kind} {count}" for kind, count in done.most_common()), sep="\n")
    judge(f"{done.total()} faults left {len(differences)} differences", "none", not differences)
    sys.exit(bool(differences))
