"""The operators that CasADi has, but does not read from a .nl file.

Each use of one is taken out of the text: a new variable stands for its value, and its operands
become further constraints. After CasADi has read those, the variables are substituted.
"""

import re
from collections.abc import Callable
from functools import reduce
from typing import Any

import casadi as ca

from almprec.interfaces._nl.segments import LISTS

_OPERATORS: dict[int, Callable[..., Any]] = {
    11: lambda *terms: reduce(ca.fmin, terms),
    12: lambda *terms: reduce(ca.fmax, terms),
    35: ca.if_else,
    47: ca.atanh,
    50: ca.asinh,
    52: ca.acosh,
}
#: The operands of each operator that is no list and does not have two.
_OPERANDS = {35: 3} | dict.fromkeys([13, 14, 15, 16, 34, *range(37, 48), *range(49, 54)], 1)
_USE = re.compile(rf"^o({'|'.join(map(str, _OPERATORS))})$", re.MULTILINE)
_TERM = re.compile(rf"^(o(?:{'|'.join(map(str, LISTS))})\n\d+\n|[onv].*\n)", re.MULTILINE)


class Operators:
    """The new variables are numbered from `first`."""

    def __init__(self, first: int) -> None:
        self.first, self.operands = first, list[str]()
        self.uses: list[tuple[int, range]] = []  # an operator, and the places of its operands

    def taken_out(self, text: str) -> str:
        """Of a segment, which ends in one expression in prefix notation."""
        if not _USE.search(text):
            return text
        (head, *terms), stack = _TERM.split(text), list[str]()
        for term in reversed(terms[::2]):
            code, *listed = map(int, term[1:].split()) if term[0] == "o" else (-1, 0)
            count = listed[0] if listed else _OPERANDS.get(code, 2)
            if count > len(stack) or (code in _OPERATORS and not count):
                raise ValueError(f"an expression is damaged: o{code} lacks an operand")
            operands = [stack.pop() for _ in range(count)]
            if code in _OPERATORS:
                stack.append(f"v{self.first + len(self.uses)}\n")
                self.uses.append((code, range(len(self.operands), len(self.operands) + count)))
                self.operands += operands
            else:
                stack.append(term + "".join(operands))
        return head + "".join(reversed(stack))

    def put_back(self, variables: Any, operands: Any, expressions: list[Any]) -> list[Any]:
        """All in SX. An operand has only the new variables of earlier uses."""
        if not self.uses:
            return expressions
        values = [_OPERATORS[code](*(operands[i] for i in places)) for code, places in self.uses]
        return list(ca.substitute_inplace([variables], [ca.vcat(values)], expressions, False)[1])
