"""Solve circular references by iteration, such as that between interest and average debt."""

from collections.abc import Callable, Mapping

import numpy as np

from autofc.arrays import Floats
from autofc.books.graph import Graph
from autofc.errors import ConfigError
from autofc.formulas.expression import evaluate
from autofc.series import Series

MOST_ROUNDS = 400
# Iteration stops once no figure changes by more than this share of the largest figure.
TOLERANCE = 1e-13


def iterate(one_round: Callable[[], list[Floats]]) -> bool:
    """Repeat `one_round` until its figures stop changing. Return False if they never do."""
    before = one_round()
    with np.errstate(all="ignore"):
        for _ in range(MOST_ROUNDS):
            after = one_round()
            size = max(np.fmax.reduce(np.abs(values), None, initial=0) for values in after)
            pairs = zip(before, after, strict=True)
            if not any((np.abs(new - old) > TOLERANCE * size).any() for old, new in pairs):
                return bool(size < 1e100)
            before = after
    return False


def require_settling(graph: Graph, histories: Mapping[str, Series], origin: int) -> None:
    """Raise ConfigError unless every circular reference converges to a single solution.

    Each is solved by iteration from two different first guesses, and the results must agree.
    """
    for block in (block for block in graph.blocks if graph.circular.intersection(block)):
        first, second = (_next_period(block, graph, histories, origin, start) for start in (0, 7))
        if first is None or second is None or not np.allclose(first, second, 1e-6, 1e-6):
            circle = " → ".join(name for name in block if name in graph.circular)
            raise ConfigError(
                f"These lines go round in a circle that does not settle: {circle}. Remove one "
                "link, or base it on the period before with `previous`."
            )


def _next_period(
    block: tuple[str, ...], graph: Graph, histories: Mapping[str, Series], origin: int, start: float
) -> Floats | None:
    """Solve a circular reference for the next period. Return None if it does not converge.

    Lines outside `block` keep their latest values. `start` shifts the first guess.
    """

    def latest(name: str, period: int) -> float:
        known = histories[name].between(last=period).values if name in histories else np.empty(0)
        return float(known[-1]) if len(known) else 1.0

    now = {name: start + latest(name, origin) * (1 + start / 100) for name in block}

    def lookup(name: str, periods: range) -> Floats:
        is_open = name in now and periods.start > origin
        return np.array([now[name] if is_open else latest(name, periods.start)])

    def one_round() -> list[Floats]:
        for name in block:
            expression = graph.derived[name].expression
            now[name] = float(evaluate(expression, lookup, range(origin + 1, origin + 2))[0])
        return [np.array([*now.values()])]

    is_settled = iterate(one_round) and np.isfinite([*now.values()]).all()
    return np.array([*now.values()]) if is_settled else None
