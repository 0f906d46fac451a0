"""Write an expression as an Excel formula."""

from collections.abc import Callable

from autofc.formulas.expression import Call, Expression, Number, Product, Reference, Sum

CellOf = Callable[[str, int], str]  # a line's cell, or its figure, so many periods back
SHORTEST_RANGE = 3


def excel_formula(expression: Expression, reference: CellOf, lag: int = 0) -> str:
    """The formula, without its equals sign."""

    def operand(inner: Expression) -> str:
        text = excel_formula(inner, reference, lag)
        return (
            text if isinstance(inner, Reference | Number | Call) and text[0] != "-" else f"({text})"
        )

    match expression:
        case Number(number):
            return f"{number:.15g}"
        case Reference(name):
            return reference(name, lag)
        case Sum(terms):
            return _sum([(multiple, operand(term)) for multiple, term in terms])
        case Product(factors):
            text = "".join(f"{'*' if power > 0 else '/'}{operand(own)}" for power, own in factors)
            return text[1:] if text[0] == "*" else f"1{text}"
        case Call(function, arguments):
            inner = ",".join(excel_formula(own, reference, lag) for own in arguments)
            return f"{function.upper()}({inner})"
    return excel_formula(expression.of, reference, lag + expression.periods)


def _sum(terms: list[tuple[int, str]]) -> str:
    """A run of cells down one column becomes SUM, which takes in a row that is inserted."""
    column, first = _cell(terms[0][1])
    is_run = [(1, (column, first + at)) for at in range(len(terms))] == [
        (multiple, _cell(text)) for multiple, text in terms
    ]
    if column and is_run and len(terms) >= SHORTEST_RANGE:
        return f"SUM({terms[0][1]}:{terms[-1][1]})"
    signed = (
        f"{'-' if n < 0 else '+'}{'' if abs(n) == 1 else f'{abs(n)}*'}{own}" for n, own in terms
    )
    return "".join(signed).removeprefix("+")


def _cell(text: str) -> tuple[str, int]:
    """An address's column and row; nothing for any other text."""
    column = text.rstrip("0123456789")
    return (column, int(text[len(column) :])) if column.isalpha() and column != text else ("", 0)
