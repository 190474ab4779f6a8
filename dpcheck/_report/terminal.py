"""The formats for people, `full` and `concise`, and the proofs that `--explain` adds."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from dpcheck._outcome import Report
from dpcheck._report import prose
from dpcheck._report.excerpt import Excerpts, Mark
from dpcheck._report.rules import RULES
from dpcheck._report.text import ERROR, FAINT, FRAME, GOOD, LABEL, STRONG, WARNING, Line, counted, paragraph
from dpcheck._report.witness import account
from dpcheck._results import Diagnostic, FunctionResult, Verdict, Witness
from dpcheck._spans import Span

_MEANINGS = {
    Verdict.REFUTED: "the claim of `{}` is false",
    Verdict.UNPROVEN: "the claim of `{}` is neither proved nor refuted",
    Verdict.UNSUPPORTED: "the claim of `{}` could not be checked",
    Verdict.INVALID: "the claim of `{}` must be mended before it can be checked",
}
_CAVEAT_WIDTH = 80
_METHODS = {"exact": "computed, not estimated", "sampled": "by sampling, with a chance of error below 1e-9"}


def full(report: Report, width: int) -> Iterator[Line]:
    for diagnostic in report.diagnostics:
        yield from _Finding(diagnostic, report, width).lines()
        yield []


def concise(report: Report) -> Iterator[Line]:
    for diagnostic in report.diagnostics:
        fixable = diagnostic.fix and diagnostic.fix.automatic
        yield [
            (f"{report.locate(diagnostic.span)}: ", STRONG),
            (f"{diagnostic.code} ", _colour(diagnostic)),
            ("[*] " if fixable else "", LABEL),
            (prose.headline(diagnostic, report), ""),
        ]


def proved_list(report: Report) -> Iterator[Line]:
    proved = [function for function in report.functions if function.verdict is Verdict.PROVED]
    rows = [(function.name, f"budget {function.epsilon}", str(report.locate(function.span))) for function in proved]
    for function, line in zip(proved, _table(rows, (STRONG, "", FAINT)), strict=True):
        yield [("proved  ", GOOD), *line]
        if function.caveats:
            yield [(f"        assumes {_in_short(function.caveats)}", FAINT)]
    if rows:
        yield []


def _in_short(caveats: Sequence[str]) -> str:
    """As many as fit on one line."""
    count = max(1, sum(total <= _CAVEAT_WIDTH for total in accumulate(len(each) + 2 for each in caveats)))
    rest = [f"{len(caveats) - count} more (see `--explain`)"] if count < len(caveats) else []
    return "; ".join([*caveats[:count], *rest])


def proofs(report: Report, width: int) -> Iterator[Line]:
    for function in report.functions:
        if function.explanation or function.verdict is Verdict.PROVED:
            yield from _proof(function, report, width)
            yield []


def footer(report: Report) -> Iterator[Line]:
    yield [(prose.summary(report), STRONG if report.diagnostics or not report.functions else GOOD)]
    if fixable := sum(1 for diagnostic in report.diagnostics if diagnostic.fix and diagnostic.fix.automatic):
        yield [("[*] ", LABEL), (f"{counted(fixable, 'finding')} fixable with `--fix`.", "")]


class _Finding:
    def __init__(self, diagnostic: Diagnostic, report: Report, width: int) -> None:
        self._diagnostic, self._report, self._width = diagnostic, report, width
        edits = diagnostic.fix.edits if diagnostic.fix else ()
        spans = [part.span for part in (*diagnostic.notes, *diagnostic.flow)] + [edit.span for edit in edits]
        self._source = _excerpts(report, [diagnostic.span, *spans], width)

    def lines(self) -> Iterator[Line]:
        diagnostic, source = self._diagnostic, self._source
        rule, colour = RULES[diagnostic.code], _colour(diagnostic)
        yield [(f"{rule.severity}[{rule.code}]", colour), (f": {diagnostic.message}", STRONG)]
        yield from source.show(
            diagnostic.span, [Mark(diagnostic.span, rule.name, colour, primary=True), *self._notes()]
        )
        if (owner := self._report.owner(diagnostic)) and prose.leads(diagnostic, self._report):
            yield from self._verdict(owner)
        if diagnostic.help:
            yield from self._remark("help", diagnostic.help)
        if fix := diagnostic.fix:
            how = "`--fix` applies it" if fix.automatic else "left to you, since it narrows the claim"
            yield from self._remark("fix", f"{fix.title} (proved; {how})")
            yield from source.change(fix)

    def _notes(self) -> Iterator[Mark]:
        """The secret's path, up to the place that is marked anyway, and then the other notes."""
        steps = [step for step in self._diagnostic.flow if step.span != self._diagnostic.span]
        for number, step in enumerate(steps, 1):
            yield Mark(step.span, f"{number}. {step.message}" if len(steps) > 1 else step.message)
        yield from (Mark(note.span, note.message) for note in self._diagnostic.notes)

    def _verdict(self, function: FunctionResult) -> Iterator[Line]:
        if meaning := _MEANINGS.get(function.verdict):
            colour = ERROR if function.verdict is Verdict.REFUTED else WARNING
            yield from self._remark(function.verdict, meaning.format(function.name), colour)
        if function.witness:
            yield from self._witness(function.witness)
        if cost := prose.true_cost(function):
            yield from self._remark("cost", cost)
            rows = [
                (prose.place(share.span, function, self._report), self._source.quote(share.span), f"costs {share.cost}")
                for share in prose.paying(function)
            ]
            yield from ([self._indent(6), *row] for row in _table(rows, (FRAME, "", STRONG)))

    def _witness(self, witness: Witness) -> Iterator[Line]:
        told = account(witness)
        yield from paragraph([self._indent(3)], told.question, self._width)
        rows = [(told.p_first, f"on {told.first}"), (told.p_second, f"on {told.second}, its neighbour")]
        yield from ([self._indent(6), *row] for row in _table(rows, (STRONG, "")))
        yield from paragraph([self._indent(3)], f"That is {told.comparison} ({_METHODS[witness.method]}).", self._width)

    def _remark(self, label: str, text: str, style: str = LABEL) -> Iterator[Line]:
        return _remark(self._source, label, text, self._width, style)

    def _indent(self, depth: int) -> tuple[str, str]:
        return self._source.margin + " " * depth, ""


def _proof(function: FunctionResult, report: Report, width: int) -> Iterator[Line]:
    proof = function.explanation
    couplings, invariants = (proof.couplings, proof.invariants) if proof else ((), ())
    source = _excerpts(report, [function.span, *(coupling.span for coupling in couplings)], width)
    colour = GOOD if function.verdict is Verdict.PROVED else WARNING
    yield [(function.name, colour), (f" is {prose.standing(function)}", STRONG)]
    yield from source.show(function.span, [Mark(coupling.span, prose.pairing(coupling)) for coupling in couplings])
    for invariant in invariants:
        yield from _remark(
            source, "invariant", f"of the loop at {prose.place(invariant.span, function, report)}", width
        )
        for fact in invariant.facts:
            yield from paragraph([(source.margin + "      ", "")], fact, width)
    for remark in proof.remarks if proof else ():
        yield from _remark(source, "note", remark, width)
    for assumption in function.assumptions:
        yield from _remark(source, "assumes", assumption, width)


def _remark(source: Excerpts, label: str, text: str, width: int, style: str = LABEL) -> Iterator[Line]:
    return paragraph([(f"{source.margin} = ", FRAME), (f"{label}: ", style)], text, width)


def _excerpts(report: Report, spans: Iterable[Span], width: int) -> Excerpts:
    return Excerpts(report, max(report.locate(span).end_line for span in spans), width)


def _table(rows: Iterable[tuple[str, ...]], styles: tuple[str, ...]) -> Iterator[Line]:
    rows = list(rows)
    widths = [max(map(len, column)) + 3 for column in zip(*rows, strict=True)][:-1]
    for row in rows:
        yield [(cell.ljust(width), style) for cell, width, style in zip(row, [*widths, 0], styles, strict=True)]


def _colour(diagnostic: Diagnostic) -> str:
    return ERROR if RULES[diagnostic.code].severity == "error" else WARNING
