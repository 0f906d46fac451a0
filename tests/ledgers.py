"""A simulated double-entry journal."""

import numpy as np
import pandas as pd

CODES = {
    "Bank": "1000", "Trade debtors": "1100", "Trade creditors": "2000", "Share capital": "3000",
    "Sales": "4000", "Materials": "5000", "Wages": "6000", "Rent": "7000",
}  # fmt: skip
BALANCES, FLOWS = list(CODES)[:4], list(CODES)[4:]


def journal(seed=0, size=1000):
    """Three years of postings, with debits positive under Net."""
    rng, entries = np.random.default_rng(seed), []
    days = [
        p.start_time + pd.Timedelta(days=d)
        for p in pd.period_range("2023-01", periods=36, freq="M")
        for d in (0, 13, 27)
    ]
    entries.append((days[0], "Bank", "Share capital", 5.0 * size, "Opening balance"))
    for at, day in enumerate(days):
        sales = size * (1 + at / 300) * rng.normal(1, 0.08)
        for debit, credit, share in (
            ("Trade debtors", "Sales", 1), ("Bank", "Trade debtors", 0.96),
            ("Materials", "Trade creditors", 0.4), ("Trade creditors", "Bank", 0.37),
            ("Wages", "Bank", 0.3), ("Rent", "Bank", 0.1),
        ):  # fmt: skip
            entries.append((day, debit, credit, round(sales * share * rng.normal(1, 0.03), 2), ""))
    rows = [
        (number, day, CODES[name], name, sign * amount, memo)
        for number, (day, debit, credit, amount, memo) in enumerate(entries, 1)
        for name, sign in ((debit, 1), (credit, -1))
    ]
    return pd.DataFrame(rows, columns=["Entry", "Date", "Code", "Account name", "Net", "Memo"])


def monthly(postings):
    months = postings.Date.dt.to_period("M")
    return postings.pivot_table("Net", months, "Account name", "sum", fill_value=0).round(2)


def natural_figures(postings):
    """Each account's monthly flows or closing balances, with its usual side as positive."""
    moves = monthly(postings)
    figures = pd.concat([moves[FLOWS], moves[BALANCES].cumsum()], axis=1)
    return figures * np.sign(figures.sum())


def outline(plan):
    """All that a plan has decided of its lines, in a form that can be compared."""
    lines = [
        (
            name, line.account, getattr(line.definition, "text", line.definition),
            line.actuals.start, (line.actuals.values.round(5) + 0.0).astype(str).tolist(),
        )
        for name, line in sorted(plan.books.lines.items())
    ]  # fmt: skip
    return plan.timeline, plan.order, plan.books.headline, lines


def trial_balances(postings):
    """Each month's debit balances by account. A year's profit is closed as the next one opens."""
    moves = monthly(postings)
    flows = moves[FLOWS].groupby(moves.index.year).cumsum()
    balances = pd.concat([moves[BALANCES].cumsum(), flows], axis=1)
    balances.insert(len(BALANCES), "Retained earnings", -balances.sum(axis=1))
    return balances.round(2)


def trial_balance_rows(balances):
    """One month's rows of code, name, debit and credit."""
    codes = CODES | {"Retained earnings": "3100"}
    return [
        [codes[name], name, max(amount, 0) or None, max(-amount, 0) or None]
        for name, amount in balances.items()
        if amount
    ]
