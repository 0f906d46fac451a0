"""The classical method beside statsforecast's AutoARIMA: python -m benchmarks.classical"""

import argparse
import re

import numpy as np

import autofc
from autofc.arrays import Floats
from benchmarks import accounts
from benchmarks.accuracy import HEADING, mase, ours, peer, scores
from benchmarks.competitions import COMPETITIONS, Case, cases, long_frame

ORDERS = re.compile(r"\(.*?\)|\w+ differences")  # A stepwise equation has lags and differences.


def labels(found: list[Case]) -> list[str]:
    result = autofc.forecast(long_frame(found, "quarterly"), method="classical", structure="none")
    return [series.model for series in result]


def kept(found: list[Case]) -> Floats:
    """For each series, whether a new quarter leaves its orders, and its whole label, the same."""
    longer = [case._replace(history=np.append(case.history, case.actuals[0])) for case in found]
    pairs = zip(labels(found), labels(longer), strict=True)
    return np.array([(ORDERS.findall(a) == ORDERS.findall(b), a == b) for a, b in pairs], float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peers", action="store_true")
    has_peer = not parser.parse_args().no_peers
    sets = {name: cases(name, "quarterly") for name in COMPETITIONS}
    sets |= {title: accounts.cases(name) for name, title in accounts.SETS.items()}
    ratios = {}
    print(HEADING)
    for name, found in sets.items():
        made = {"classical": ours(found, "quarterly", method="classical")}
        made["textbook limits"] = ours(found, "quarterly", method="classical", limits="textbook")
        if has_peer:
            made["AutoARIMA"] = peer("AutoARIMA", found, 4)
            ratios[name] = mase(made["classical"], found, 4) / mase(made["AutoARIMA"], found, 4)
        for method, forecasts in made.items():
            print(
                f"| {name} | {method} | {len(found)} | {scores(forecasts, found, 4)} |", flush=True
            )
    if ratios:
        ratios["Geometric mean"] = float(np.exp(np.log([*ratios.values()]).mean()))
        print("\nMASE over AutoARIMA's:", ", ".join(f"{k} {x:.3f}" for k, x in ratios.items()))
    same = {name: kept(found) for name, found in sets.items()}
    for name, rows in (same | {"All": np.concatenate([*same.values()])}).items():
        orders, whole = rows.mean(axis=0)
        print(f"{name}: {orders:.1%} keep their orders, {whole:.1%} their scale and drift too")


if __name__ == "__main__":
    main()
