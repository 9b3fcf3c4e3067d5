"""The text of a .nl file, cut into its segments and checked against its header."""

import re
from collections import defaultdict

import numpy as np
from scipy import sparse

from almprec._types import Array, Index, Matrix

HEADER_LINES = 10
_INDEX = r"\d{1,9}"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE](?:-\d+|\+?0*(?:[12]?\d?\d|30[0-8])))?"
_LIMIT = rf"(?:{_NUMBER}|(?i:[-+]?inf(?:inity)?))"
LISTS = (11, 12, 54, 59, 60, 61, 64, 70, 71, 74)  # the operators that are followed by a count
_LISTS = "|".join(map(str, LISTS))
_TERM = rf"n{_NUMBER}|v{_INDEX}|o(?:{_LISTS})\n{_INDEX}|o(?!(?:{_LISTS})\n)\d\d?"
_ENTRY = rf"{_INDEX} {_NUMBER}"
_RANGE = rf"0 {_LIMIT} {_LIMIT}|[124] {_LIMIT}|3"
#: For each kind of segment, the rest of its first line, and each further line.
_GRAMMAR = {
    kind: (re.compile(head), re.compile(rf"(?:(?:{line})\n)*+"))
    for kind, head, line in [
        ("C", _INDEX, _TERM),
        ("O", rf"{_INDEX} [01]", _TERM),
        ("V", rf"{_INDEX} {_INDEX} {_INDEX}", rf"(?:{_ENTRY}\n)*+(?:{_TERM})(?!\n\d+ )"),
        ("S", rf"\d {_INDEX} \S+", _ENTRY),
        *((kind, rf"{_INDEX} {_INDEX}", _ENTRY) for kind in "JG"),
        *((kind, _INDEX, _ENTRY) for kind in "xd"),
        *((kind, "", _RANGE) for kind in "rb"),
        ("k", _INDEX, _INDEX),
    ]
}
#: Those of the format that are not read. The others from 55 up are AMPL's logic.
_UNKNOWN = {4: "mod", 6: "less", 55: "div", 57: "round", 58: "trunc", 64: "a piecewise-linear term"}
_UNKNOWN_OPERATOR = re.compile(r"^o(4|6|5[5-9]|[6-9]\d)$", re.MULTILINE)
_SOS_SUFFIXES = ("sos", "sosno")


class Segments:
    def __init__(self, text: str) -> None:
        text = _plain(text)
        *lines, rest = text.split("\n", HEADER_LINES)
        self._read_header(lines)
        self._segments: dict[str, list[tuple[list[int], str]]] = defaultdict(list)
        before, *parts = re.split(r"^([A-Zxdrbk])(.*)\n", rest, flags=re.MULTILINE)
        line = HEADER_LINES + 1
        if before:
            raise ValueError(f"line {line} begins no segment")
        for kind, head, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
            self._add(kind, head.strip(), body, line)
            line += 1 + body.count("\n")

        self.constraints = [body for _, body in self._numbered("C", self.m)]
        goals = self._numbered("O", self.objectives) or [([0, 0], "n0\n")]
        self.maximize, self.objective = goals[0][0][1] == 1, goals[0][1]
        self.definitions = [
            "V{} {} {}\n".format(*head) + body for head, body in self._segments["V"]
        ]
        self._numbered("V", self._defined, first=self.n)
        for kind, size in ("r", self.m), ("b", self.n), *zip("JG", self._entries, strict=True):
            found = sum(body.count("\n") for _, body in self._segments[kind])
            if found != size:
                raise _incomplete(f"{size} lines in {kind} segments", found)

    def _read_header(self, lines: list[str]) -> None:
        numbers = [line.split() for line in lines[1:]]
        whole = all(word.isdecimal() for line in numbers for word in line)
        if len(lines) < HEADER_LINES or not (whole and lines[0].startswith("g")):
            raise ValueError("it does not start with the ten lines of a .nl file's header")
        # Later versions of the format have added numbers to the ends of the lines.
        sizes, nonlinear, _, self._nonlinear, functions, self._discrete, entries, _, defined = (
            [*map(int, line), *[0] * 6] for line in numbers
        )
        self.n, self.m, self.objectives = sizes[:3]
        self._entries, self._defined = entries[:2], sum(defined)
        for number, what in [
            (sizes[5], "logical constraints"),
            (nonlinear[2] + nonlinear[3], "complementarity constraints"),
            (functions[1], "imported functions"),
        ]:
            if number:
                raise ValueError(f"almprec cannot solve a model with {what}")
        if not self.n:
            raise ValueError("it has no variables")

    def _add(self, kind: str, head: str, body: str, line: int) -> None:
        if kind not in _GRAMMAR or not _GRAMMAR[kind][0].fullmatch(head):
            raise ValueError(f"line {line} is damaged: {(kind + head)[:40]!r}")
        valid = _GRAMMAR[kind][1].match(body)
        if valid and valid.end() < len(body):
            line += 1 + valid[0].count("\n")
            shown = body[valid.end() :].partition("\n")[0][:40]
            raise ValueError(f"line {line} is damaged: {shown!r}")
        if kind == "S":  # the other suffixes are hints
            if head.split()[2] in _SOS_SUFFIXES:
                raise ValueError("almprec cannot solve a model with special ordered sets (SOS)")
            return
        numbers = [int(word) for word in head.split()]
        if kind in "JGxV":
            stated, found = numbers[0 if kind == "x" else 1], body.count(" ")
            if found != stated:
                raise _incomplete(f"{stated} entries after line {line}", found)
        self._segments[kind].append((numbers, body))

    def _numbered(self, kind: str, count: int, first: int = 0) -> list[tuple[list[int], str]]:
        """One segment for each number, in their order."""
        found = sorted(self._segments[kind])
        if len(found) != count:
            raise _incomplete(f"{count} {kind} segments", len(found))
        if [head[0] for head, _ in found] != list(range(first, first + count)):
            raise ValueError(f"its {kind} segments are not numbered in turn from {first}")
        return found

    def integers(self) -> Index:
        """They end each group of variables: nonlinear in both, in constraints, in f, and linear."""
        in_constraints, in_objectives, in_both = self._nonlinear[:3]
        binary, integer, *nonlinear = self._discrete[:5]
        ends = in_both, in_constraints, max(in_constraints, in_objectives), self.n
        counts = zip(ends, (*nonlinear, binary + integer), strict=True)
        groups = [np.arange(self.n)[max(end - count, 0) : end] for end, count in counts]
        if sum(map(len, groups)) != sum(self._discrete[:5]):
            raise ValueError("its header counts more integer variables than it has room for")
        return np.concatenate(groups)

    def refuse_unknown_operators(self, names: list[str]) -> None:
        bodies = [*self.constraints, self.objective, "".join(self.definitions)]
        for place, body in zip(
            [*names, "the objective", "a named expression"], bodies, strict=True
        ):
            if found := _UNKNOWN_OPERATOR.search(body):
                name = _UNKNOWN.get(int(found[1]), f"the operator o{found[1]}")
                raise ValueError(f"almprec cannot read {name}, which is in {place}")

    def _table(self, kind: str) -> tuple[Index, Array]:
        """The variables and the values of all segments of this kind."""
        words = "".join(body for _, body in self._segments[kind]).split()
        variables, values = np.array(words, dtype=float).reshape(-1, 2).T
        if variables.max(initial=0) >= self.n:
            raise ValueError(f"a {kind} segment has the variable {variables.max():.0f} of {self.n}")
        return variables.astype(np.intp), values

    def matrix(self, kind: str, m: int) -> Matrix:
        """The linear parts of the first m constraints (J) or objectives (G)."""
        heads = np.array([head for head, _ in self._segments[kind]], dtype=np.intp).reshape(-1, 2)
        rows, count = np.repeat(*heads.T), self.m if kind == "J" else self.objectives
        if rows.max(initial=-1) >= count:
            raise ValueError(f"a {kind} segment has the number {rows.max()} of {count}")
        variables, values = self._table(kind)
        A = sparse.csr_array((values, (rows, variables)), shape=(max(count, m), self.n))[:m]
        A.eliminate_zeros()
        return A

    def start(self) -> Array:
        x0, (variables, values) = np.zeros(self.n), self._table("x")
        x0[variables] = values
        return x0

    def limits(self, kind: str) -> tuple[Array, Array]:
        """Of the constraints (r) or the variables (b)."""
        lines = [line.split() for _, body in self._segments[kind] for line in body.splitlines()]
        lower = [words[1] if words[0] in "024" else "-inf" for words in lines]
        upper = [words[-1] if words[0] in "014" else "inf" for words in lines]
        return np.array(lower, dtype=float), np.array(upper, dtype=float)


def _plain(text: str) -> str:
    """Without comments and blank lines, with single spaces, and with a line end at the end."""
    text = re.sub("#.*", "", text).replace("\t", " ").strip() + "\n"
    text = re.sub("  +", " ", text).replace(" \n", "\n").replace("\n ", "\n")
    return re.sub("\n\n+", "\n", text)


def _incomplete(expected: str, found: int) -> ValueError:
    return ValueError(f"it is cut short or damaged: it should have {expected}, but has {found}")
