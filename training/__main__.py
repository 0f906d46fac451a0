"""Train one frequency's network on simulated series: python -m training quarterly"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from autofc.models.network.layers import FOLDER
from training.recipes import RECIPES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("frequency", choices=RECIPES)
    parser.add_argument("--rounds", type=int, help="fewer than the recipe's, for a quick trial")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--folder", type=Path, default=FOLDER, help="default: the shipped weights'")
    given = parser.parse_args()
    from training.train import train  # here, so that --help works without PyTorch

    changes = {key: value for key in ("rounds", "seed") if (value := vars(given)[key]) is not None}
    given.folder.mkdir(parents=True, exist_ok=True)
    arrays: dict[str, Any] = train(RECIPES[given.frequency]._replace(**changes)).arrays()
    np.savez_compressed(given.folder / f"{given.frequency}.npz", **arrays)


if __name__ == "__main__":
    main()
