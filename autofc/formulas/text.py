"""Write an expression as a formula that `parse` reads back."""

from autofc.formulas.expression import Call, Expression, Number, Product, Reference, Sum


def formula_text(expression: Expression) -> str:
    match expression:
        case Number(number):
            return _number(number)
        case Reference(name):
            return f"[{name.replace(']', ']]')}]"
        case Sum(terms):
            text = " ".join(_term(multiple, term) for multiple, term in terms)
            return text[2:] if text[0] == "+" else "-" + text[2:]
        case Product(factors):
            text = " ".join(f"{'*' if p > 0 else '/'} {_operand(own)}" for p, own in factors)
            return text[2:] if text[0] == "*" else f"1 {text}"
        case Call(function, arguments):
            return f"{function}({', '.join(map(formula_text, arguments))})"
    back = "" if expression.periods == 1 else f", {expression.periods}"
    return f"previous({formula_text(expression.of)}{back})"


def _number(number: float) -> str:
    return f"{100 * number:.15g}%" if 1e-4 <= abs(number) < 1 else f"{number:.15g}"


def _term(multiple: int, term: Expression) -> str:
    text = formula_text(term) if isinstance(term, Product) else _operand(term)
    times = "" if abs(multiple) == 1 else f"{abs(multiple)} * "
    return f"{'-' if multiple < 0 else '+'} {times}{text}"


def _operand(expression: Expression) -> str:
    text = formula_text(expression)
    return f"({text})" if isinstance(expression, Sum | Product) else text
