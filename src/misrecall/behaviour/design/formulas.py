"""Reads formulas such as `kappa ~ cue * set_size + (1 + cue | id)`. Nothing in one is ever run."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, NoReturn

from misrecall.errors import InputError

EXAMPLE = "kappa ~ cue * set_size + (1 + cue | id)"
FORMS = {"factor": "factor", "C": "factor", "numeric": "numeric", "log": "log"}
MOST_CHARACTERS, MOST_TERMS, MOST_BRACKETS = 2000, 128, 50
NAME = r"[^\W\d][\w.]*"
TOKEN = re.compile(rf"`[^`]+`|{NAME}|[\d.]+|\|\||\S")


class Predictor(NamedTuple):
    """A column, and the function that is wrapped round it, if any."""

    column: str
    form: str = ""

    def __str__(self) -> str:
        return f"{self.form}({quoted(self.column)})" if self.form else quoted(self.column)


Term = tuple[Predictor, ...]  # an interaction of these. The intercept has none.
INTERCEPT: Term = ()


@dataclass(frozen=True)
class GroupTerm:
    """Terms whose coefficients vary between the levels of a column, such as subjects."""

    terms: tuple[Term, ...]
    group: str
    correlated: bool = True
    tag: str = ""
    "Terms with one tag and group are correlated across parameters."

    def __str__(self) -> str:
        bar = f"|{self.tag}|" if self.tag else "|" if self.correlated else "||"
        return f"({_written(self.terms)} {bar} {quoted(self.group)})"


@dataclass(frozen=True)
class Formula:
    parameter: str
    terms: tuple[Term, ...] = (INTERCEPT,)
    groups: tuple[GroupTerm, ...] = ()

    def __str__(self) -> str:
        return " + ".join([f"{self.parameter} ~ {_written(self.terms)}", *map(str, self.groups)])

    @property
    def predictors(self) -> list[Predictor]:
        """Those of the group terms too."""
        grouped = [term for group in self.groups for term in group.terms]
        return predictors_of([*self.terms, *grouped])


def parse(text: str) -> Formula:
    return _Reader(text).formula()


def columns(texts: Sequence[str]) -> list[str]:
    """The columns of the table that these formulas name."""
    names = []
    for formula in map(parse, texts):
        names += [predictor.column for predictor in formula.predictors]
        names += [group.group for group in formula.groups]
    return list(dict.fromkeys(names))


def predictors_of(terms: Iterable[Term]) -> list[Predictor]:
    return list(dict.fromkeys(predictor for term in terms for predictor in term))


def distinct(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Each term once, with the simplest first."""
    found: dict[frozenset[Predictor], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    return tuple(sorted(found.values(), key=len))


def quoted(name: str) -> str:
    return name if re.fullmatch(NAME, name) else f"`{name}`"


def _written(terms: Sequence[Term]) -> str:
    start = "1" if INTERCEPT in terms else "0"
    return " + ".join([start, *(":".join(map(str, term)) for term in terms if term)])


class _Reader:
    """From the loosest to the tightest, the operators are `|`, `+` and `-`, `*`, and `:`."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, TOKEN.findall(text[:MOST_CHARACTERS])
        self.groups: list[GroupTerm] = []
        if len(text) > MOST_CHARACTERS or text.count("(") > MOST_BRACKETS:
            self.refuse("it is too long")

    def refuse(self, reason: str) -> NoReturn:
        raise InputError(
            f"Cannot read the formula {self.text[:200]!r}: {reason}. Write it as in {EXAMPLE!r}, "
            "with a name that has spaces or signs between `backticks`."
        )

    def took(self, token: str) -> bool:
        if found := self.tokens[:1] == [token]:
            self.tokens.pop(0)
        return found

    def unexpected(self, wanted: str) -> NoReturn:
        found = f"{self.tokens[0]!r} stands" if self.tokens else "it ends"
        self.refuse(f"{found} where {wanted} should be")

    def expect(self, token: str) -> None:
        if not self.took(token):
            self.unexpected(repr(token))

    def name(self) -> str:
        if not self.tokens or not re.fullmatch(rf"`[^`]+`|{NAME}", self.tokens[0]):
            self.unexpected("a name")
        return self.tokens.pop(0).strip("`")

    def formula(self) -> Formula:
        parameter = self.name()
        self.expect("~")
        terms = self.sum([INTERCEPT], outermost=True)
        if self.tokens:
            self.unexpected("'+' or the end")
        return Formula(parameter, terms, tuple(self.groups))

    def sum(self, terms: Sequence[Term], outermost: bool = False) -> tuple[Term, ...]:
        adding = not self.took("-")
        while True:
            named: Sequence[Term] = [INTERCEPT]
            if self.took("0"):
                adding = not adding
            elif outermost and adding and self.opens_group():
                self.groups.append(self.group())
                named = []
            elif not self.took("1"):
                named = self.crossed()
            if adding:
                terms = [*terms, *named]
            else:
                terms = [
                    earlier
                    for earlier in terms
                    if set(earlier) not in [set(term) for term in named]
                ]
            adding = self.took("+")
            if not adding and not self.took("-"):
                return self.limited(terms)

    def opens_group(self) -> bool:
        """Whether a bracket comes next, and has a bar directly inside it."""
        depth = 0
        for token in self.tokens:
            depth += (token == "(") - (token == ")")
            if depth == 0:
                break
            if depth == 1 and token in ("|", "||"):
                return True
        return False

    def group(self) -> GroupTerm:
        self.expect("(")
        terms, tag = self.sum([INTERCEPT]), ""
        correlated = not self.took("||")
        if correlated:
            self.expect("|")
        if correlated and self.tokens[1:2] == ["|"] and re.fullmatch(r"\w+", self.tokens[0]):
            tag, self.tokens = self.tokens[0], self.tokens[2:]
        group = self.name()
        self.expect(")")
        if not terms:
            self.refuse(f"nothing varies with {group}")
        return GroupTerm(terms, group, correlated, tag)

    def crossed(self) -> tuple[Term, ...]:
        terms = self.interaction()
        while self.took("*"):
            others = self.interaction()
            terms = self.limited([*terms, *others, *(a + b for a, b in product(terms, others))])
        return terms

    def interaction(self) -> tuple[Term, ...]:
        terms = self.atom()
        while self.took(":"):
            terms = self.limited([a + b for a, b in product(terms, self.atom())])
        return terms

    def atom(self) -> tuple[Term, ...]:
        if self.took("("):
            terms = self.sum([])
            self.expect(")")
            return terms
        name = self.name()
        if not self.took("("):
            return ((Predictor(name),),)
        if name not in FORMS:
            self.refuse(f"{name}() is unknown, and the only functions are factor, numeric and log")
        predictor = Predictor(self.name(), FORMS[name])
        self.expect(")")
        return ((predictor,),)

    def limited(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        if len(kept := distinct(terms)) > MOST_TERMS:
            self.refuse(f"it has over {MOST_TERMS} terms")
        return kept
