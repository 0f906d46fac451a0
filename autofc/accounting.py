"""The types and the roles of accounts, and what each implies."""

from typing import Literal

from autofc.series import Kind

AccountType = Literal[
    "asset", "liability", "equity", "income", "expense", "cash_flow", "memo", "unknown"
]
Role = Literal[
    "revenue", "cost_of_sales", "operating_cost", "depreciation", "interest", "tax", "profit",
    "cash", "receivables", "inventory", "fixed_assets", "payables", "debt", "retained_earnings",
    "financing", "share_count", "headcount", "volume", "price", "other",
]  # fmt: skip
KIND_OF_TYPE: dict[str, Kind] = {
    "asset": "balance", "liability": "balance", "equity": "balance", "income": "flow",
    "expense": "flow", "cash_flow": "flow",
}  # fmt: skip
# The usual side of each account type: 1 for a debit, −1 for a credit.
DEBITS: dict[str, int] = {
    "asset": 1, "expense": 1, "liability": -1, "equity": -1, "income": -1, "cash_flow": -1,
}  # fmt: skip
KIND_OF_MEMO: dict[str, Kind] = {
    "share_count": "balance", "headcount": "balance", "volume": "flow", "price": "rate",
}  # fmt: skip
TYPE_OF_ROLE: dict[str, AccountType] = {
    **dict.fromkeys(("revenue", "profit"), "income"),
    **dict.fromkeys(("cost_of_sales", "operating_cost", "depreciation", "tax"), "expense"),
    **dict.fromkeys(("cash", "receivables", "inventory", "fixed_assets"), "asset"),
    **dict.fromkeys(("payables", "debt"), "liability"),
    **dict.fromkeys(KIND_OF_MEMO, "memo"),
    "retained_earnings": "equity",
    "financing": "cash_flow",
}
TYPE_CLAIMS: dict[str, str] = {
    "asset": "An asset", "liability": "A liability", "equity": "Equity", "income": "Income",
    "expense": "An expense", "cash_flow": "A cash flow", "memo": "A memo line",
}  # fmt: skip


def claim_of(field: str, value: str) -> str:
    """Describe a line's kind, type or role as the Lines sheet words it, such as "An asset"."""
    if field == "role":
        return f"Its role is {value.replace('_', ' ')}"
    return TYPE_CLAIMS[value] if field == "type" else f"A {value}"
