"""The holdout and the run time on England and Wales males: python -m benchmarks.mortality CSV"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import autofc
from benchmarks.processes import AUTOFC, measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path, help="deaths and exposures by age and year")
    settings = {
        "input": parser.parse_args().csv.resolve().as_posix(),
        "ages": [0, 1, *range(5, 90, 5)],
        "holdout": 10,
    }
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "england.yaml")
        for components in (1, 2):
            config.write_text(json.dumps(settings | {"components": components}))
            print(f"With {components} of the components:\n{autofc.mortality(config).summary()}\n")
        ours = measure([*AUTOFC, "mortality", config, "--out", Path(folder, "run")]).seconds
    theirs = measure([sys.executable, "-c", "import statsmodels.api"]).seconds
    print(f"{ours:.1f} s, or {ours / theirs:.1f} times the {theirs:.1f} s of importing statsmodels")


if __name__ == "__main__":
    main()
