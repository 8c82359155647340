"""The service's speed and its peers', side by side in one run. It wants an idle machine.

    python -m tests.perf.bench [--quick]

Times vary with the machine, so no figure fails it.
"""

import argparse
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

from tests.perf import service


def main():
    measurements = {each.__name__: each for each in service.MEASUREMENTS}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the work")
    parser.add_argument("--only", action="append", choices=measurements)
    options = parser.parse_args()
    print("| measure | figures | result |\n|---|---|---|")
    # Beside the checkout, since a temporary folder may be in memory, where a sync is free.
    Path("build").mkdir(exist_ok=True)
    # Spinning BLAS threads would count as a peer's CPU time.
    with tempfile.TemporaryDirectory(dir="build") as folder, threadpool_limits(1):
        for name in options.only or measurements:
            for row in measurements[name](Path(folder), 0.02 if options.quick else 1):
                result = f"{row.ratio:,.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}"
                print(f"| {row.measure} | {row.figures} | {result} |", flush=True)


if __name__ == "__main__":
    main()
