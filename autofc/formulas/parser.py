"""Read a formula's text into an expression, and write an expression as text."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from autofc import limits
from autofc.errors import ConfigError, suggestion
from autofc.formulas.expression import (
    COMPARISONS,
    Call,
    Expression,
    Number,
    Previous,
    Product,
    Reference,
    Sum,
    is_comparison,
    operands,
    trailing_sum,
    window_of,
)

_LAG_RANGE = f"with n from 1 to {limits.LAG}"
FUNCTIONS = {  # each function's usage, as error messages show it
    "min": "min(a, b)",
    "max": "max(a, b)",
    "abs": "abs(a)",
    "ln": "ln(a)",
    "exp": "exp(a)",
    "if": "if(a > b, then, otherwise)",
    "iferror": "iferror(a, otherwise)",
    "round": "round(a, digits), with from -15 to 15 digits",
    "previous": f"previous(a), or previous(a, n) {_LAG_RANGE}",
    "sum": f"sum(a, n), for the last n periods, {_LAG_RANGE}",
    "average": f"average(a, n), for the last n periods, {_LAG_RANGE}",
}
_SYMBOLS = {
    "−": "-", "–": "-", "×": "*", "÷": "/", ";": ",", "≥": ">=", "≤": "<=", "≠": "<>", "==": "=",
    "!=": "<>",
}  # fmt: skip
_TOKEN = re.compile(
    r"""\s*(?:
        \[(?P<line>(?:[^\]]|\]\])+)\]
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<function>[^\W\d]\w*)\s*\(
      | (?P<word>[^\W\d]\w*)
      | (?P<symbol>[<>=!]=|<>|\S)
    )""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """A value (`atom`), a function's name with its opening bracket, or a symbol."""

    text: str
    atom: Expression | None = None
    is_function: bool = False


_END = Token("")


def parse(text: str, resolve: Callable[[str], str] = str) -> Expression:
    """Parse a formula. `resolve` converts each name, as typed, to the full name of a line.

    Raises ConfigError, saying where the syntax is wrong.
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise ConfigError(f"it is over {limits.FORMULA_LENGTH:,} characters long. Split it.")
    return Parser(list(_tokens(text.strip().removeprefix("="), resolve))).whole()


def _tokens(text: str, resolve: Callable[[str], str]) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind, found = match.lastgroup, match[match.lastgroup or 0]
        if kind == "line":
            yield Token(f"[{found}]", Reference(resolve(found.replace("]]", "]"))))
        elif kind == "word":
            yield Token(found, Reference(_bare_name(found, resolve)))
        elif kind == "number":
            if not math.isfinite(float(found)):
                raise ConfigError(f"{found[:20]} is too large a number. Correct it.")
            yield Token(found, Number(float(found)))
        else:
            yield Token(_SYMBOLS.get(found, found), is_function=kind == "function")


def _bare_name(word: str, resolve: Callable[[str], str]) -> str:
    try:
        return resolve(word)
    except ConfigError as error:
        raise ConfigError(f"{error} Put each name in square brackets.") from None


class Parser:
    """Parses tokens by recursive descent, with the usual precedence of operators."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self._tokens, self._at, self._depth = [*tokens, _END], 0, 0

    def whole(self) -> Expression:
        expression = self._comparison()
        if self._next is not _END:
            raise self._unexpected("+, -, * or /")
        return expression

    def call(self, function: str, arguments: list[Expression]) -> Expression:
        """The expression for a call of this function. Raises ConfigError if it is not valid."""
        match function.lower(), arguments:
            case ("min" | "max") as name, [_, _, *_]:
                if sum(isinstance(argument, Number) for argument in arguments) > 1:
                    raise ConfigError(f"`{name}` has two numbers. Write 1,500 as 1500.")
                return Call(name, tuple(arguments))
            case ("abs" | "ln" | "exp", [_]) | ("if", [_, _, _]) | ("iferror", [_, _]):
                return Call(function.lower(), tuple(arguments))
            case "round", [_, Number(digits)] if digits in range(-15, 16):
                return Call("round", tuple(arguments))
            case ("sum" | "average") as name, [inner, Number(n)] if n in range(1, limits.LAG + 1):
                total = _window(inner, int(n))
                return total if name == "sum" else Product(((1, total), (-1, Number(n))))
            case "previous", [inner]:
                return Previous(inner)
            case "previous", [inner, Number(back)] if back in range(1, limits.LAG + 1):
                return Previous(inner, int(back))
            case name, _ if name in FUNCTIONS:
                raise ConfigError(f"`{name}` cannot take those arguments. Write {FUNCTIONS[name]}.")
        remedy = suggestion(function, FUNCTIONS) or f" Use one of {', '.join(FUNCTIONS)}."
        raise ConfigError(f"there is no function '{function}'.{remedy}")

    def compared(self, operator: str, left: Expression, right: Expression) -> Expression:
        return Call(operator, (left, right))

    def operand(self, value: Expression) -> Expression:
        """Prepare a value for arithmetic. The Excel subclass overrides this to make blanks zero."""
        return value

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *symbols: str) -> str:
        """Consume the next token and return its text if it is one of `symbols`; else return ""."""
        token = self._next
        if token.atom or token.is_function or token.text not in symbols:
            return ""
        self._at += 1
        return token.text

    def _comparison(self) -> Expression:
        left = self._sum()
        operator = self._take(*COMPARISONS)
        return self.compared(operator, left, self._sum()) if operator else left

    def _sum(self) -> Expression:
        terms = [(1, self._product())]
        while sign := self._take("+", "-"):
            terms.append((1 if sign == "+" else -1, self._product()))
        return terms[0][1] if len(terms) == 1 else Sum(self._operands(terms))

    def _product(self) -> Expression:
        factors = [(1, self._signed())]
        while operator := self._take("*", "/"):
            factors.append((1 if operator == "*" else -1, self._signed()))
        return factors[0][1] if len(factors) == 1 else Product(self._operands(factors))

    def _operands(self, pairs: list[tuple[int, Expression]]) -> tuple[tuple[int, Expression], ...]:
        return tuple((number, self.operand(value)) for number, value in pairs)

    def _signed(self) -> Expression:
        sign = 1
        while symbol := self._take("+", "-"):
            sign *= 1 if symbol == "+" else -1
        value = self._value()
        scale = 100 if self._take("%") else 1
        if sign > 0 and scale == 1:
            return value
        if isinstance(value := self.operand(value), Number):
            return Number(sign * value.value / scale)
        if scale > 1:
            value = Product(((1, value), (-1, Number(100.0))))
        return value if sign > 0 else Sum(((-1, value),))

    def _value(self) -> Expression:
        token = self._next
        if not (token.atom or token.is_function or token.text == "("):
            raise self._unexpected("a number, or a name in square brackets")
        self._at += 1
        if token.atom:
            return token.atom
        inside = self._bracketed(is_list=token.is_function)
        return self.call(token.text, inside) if token.is_function else inside[0]

    def _bracketed(self, is_list: bool) -> list[Expression]:
        self._depth += 1
        if self._depth > limits.FORMULA_DEPTH:
            raise ConfigError(
                f"its brackets are nested over {limits.FORMULA_DEPTH} deep. Split the formula."
            )
        inside = [self._comparison()]
        while is_list and self._take(","):
            inside.append(self._comparison())
        if not self._take(")"):
            raise self._unexpected("a closing bracket")
        self._depth -= 1
        return inside

    def _unexpected(self, wanted: str) -> ConfigError:
        found = "its end" if self._next is _END else f"'{self._next.text[:40]}'"
        place = f"after '{self._tokens[self._at - 1].text[:40]}'" if self._at else "at its start"
        return ConfigError(f"{place}, expected {wanted} but found {found}.")


def _window(expression: Expression, periods: int) -> Expression:
    if periods * _figures_in(expression) > limits.FORMULA_LENGTH:
        raise ConfigError("its rolling sums or averages cover too many figures. Split the formula.")
    return trailing_sum(expression, periods) if periods > 1 else expression


def _figures_in(expression: Expression) -> int:
    return sum(map(_figures_in, operands(expression))) or 1


def formula_text(expression: Expression) -> str:
    """The expression as formula text.

    `parse` can read the text back, unless the expression uses the internal function `falls_due`,
    which users cannot write.
    """
    match expression:
        case Number(number):
            return _number(number)
        case Reference(name):
            return f"[{name.replace(']', ']]')}]"
        case Sum() if window := window_of(expression):
            return f"sum({formula_text(window[0])}, {window[1]})"
        case Product([(1, total), (-1, Number(n))]) if (of := window_of(total)) and of[1] == n:
            return f"average({formula_text(of[0])}, {of[1]})"
        case Sum(terms):
            text = " ".join(_term(multiple, term) for multiple, term in terms)
            return text[2:] if text[0] == "+" else "-" + text[2:]
        case Product(factors):
            text = " ".join(f"{'*' if p > 0 else '/'} {_operand(f)}" for p, f in factors)
            return text[2:] if text[0] == "*" else f"1 {text}"
        case Call("falls_due", _):
            return "it is due"
        case Call(function, arguments) if function in COMPARISONS:
            sides = (_operand(a) if is_comparison(a) else formula_text(a) for a in arguments)
            return f" {function} ".join(sides)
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
    is_compound = isinstance(expression, Sum | Product) and not window_of(expression)
    return f"({text})" if is_compound or is_comparison(expression) else text
