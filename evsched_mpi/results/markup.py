"""The summary as a table for a document, in Markdown or LaTeX."""

import re
from collections.abc import Sequence

from evsched_mpi.results.summary import Summary
from evsched_mpi.results.summary_text import bound_notes, caveats, summary_table

_LATEX = str.maketrans({
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
})  # fmt: skip


def as_markdown(summaries: Sequence[Summary], names: Sequence[str]) -> str:
    def plain(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|$~&]", r"\\\g<0>", text)

    rows = [
        f"| {_indented(plain(label), '&emsp;')} | {' | '.join(map(plain, cells))} |"
        for label, *cells in summary_table(summaries, names)
    ]
    table = "\n".join([rows[0], "|:--|" + "--:|" * len(summaries), *rows[1:]])
    return "\n\n".join([table, *map(plain, _notes(summaries, names))])


def as_latex(summaries: Sequence[Summary], names: Sequence[str]) -> str:
    """It needs no package."""

    def plain(text: str) -> str:
        return text.translate(_LATEX)

    rows = [
        " & ".join([_indented(plain(label), r"\quad "), *map(plain, cells)]) + r" \\"
        for label, *cells in summary_table(summaries, names)
    ]
    lines = [rf"\begin{{tabular}}{{l{'r' * len(summaries)}}}", r"\hline", rows[0], r"\hline"]
    table = "\n".join([*lines, *rows[1:], r"\hline", r"\end{tabular}"])
    return "\n\n".join([table, *map(plain, _notes(summaries, names))])


def _notes(summaries: Sequence[Summary], names: Sequence[str]) -> list[str]:
    return [*caveats(summaries, names), *bound_notes(summaries)]


def _indented(label: str, space: str) -> str:
    return re.sub("^ +", lambda _: space, label)
