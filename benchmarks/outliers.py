"""Settings of `outliers` on M3 quarterly, clean and with a shock: python -m benchmarks.outliers"""

from benchmarks.accuracy import ours, scores
from benchmarks.competitions import Case, cases

DEPTH = 0.5  # the shocked quarter keeps this share of its value


def shocked(case: Case, back: int) -> Case:
    history = case.history.copy()
    history[-back] *= DEPTH
    return case._replace(history=history)


def main() -> None:
    clean = cases("M3", "quarterly")
    print(
        "| History | `outliers` | MASE | sMAPE | MSIS | 80% cover | 95% cover |\n"
        + "|---" * 7
        + "|"
    )
    for back in (0, 1, 3, 10):
        found = [shocked(case, back) for case in clean] if back else clean
        name = f"Halved {back} from the end" if back else "Clean"
        for setting in ("auto", "report", "adjust"):
            figures = scores(ours(found, "quarterly", outliers=setting), clean, 4)
            print(f"| {name} | `{setting}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
