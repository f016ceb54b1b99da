"""The tables of an evaluation as cells of text, and in the terminal."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from branchlab.display import html_paragraphs, html_table
from branchlab.evaluation.batches import loads_differ, mixing
from branchlab.evaluation.runs import FAILED, Run
from branchlab.evaluation.statistics import Summary, speedup, summarise

_WIDTH = 400


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _cells(row: Summary, unit: str) -> dict[str, str]:
    return {
        "method": row.method,
        "solved": f"{row.solved}/{row.runs}" + (f" ({row.failed} failed)" if row.failed else ""),
        unit: f"{row.seconds:.2f}" if row.seconds >= 0.1 else f"{row.seconds:.3f}",
        "gap": f"{row.gap:.1%}",
        "wins": str(row.wins),
        "nodes": "-" if row.nodes is None else f"{row.nodes:.0f}",
        "fair nodes": "-" if row.fair_nodes is None else f"{row.fair_nodes:.0f}",
        "in policy": f"{row.overhead:.1%}",
        "speed-up [95%]": str(row.speedup or "-"),
    }


def tables(runs: Sequence[Run], baseline: str) -> list[Table]:
    """One table for each family and, if there are several, one of the speed-ups over all."""
    made = []
    for family in dict.fromkeys(run.family for run in runs):
        own = [run for run in runs if run.family == family]
        unit = "CPU seconds" if own[0].clock == "cpu" else "seconds"
        rows = [_cells(row, unit) for row in summarise(own, baseline)]
        header = [key for key in rows[0] if key != "gap" or not all(r.solved for r in own)]
        title = f"{family}: shifted geometric means; speed-ups over {baseline}"
        made.append(Table(title, header, [[row[key] for key in header] for row in rows]))
    if len(made) > 1:
        overall = []
        for method in dict.fromkeys(run.method for run in runs):
            families = {run.family for run in runs if run.method == method}
            ratio = speedup(runs, method, baseline)
            if ratio is not None and method != baseline:
                overall.append([method, str(len(families)), str(ratio)])
        title = f"geometric mean over the families; speed-ups over {baseline}"
        made.append(Table(title, ["method", "families", "speed-up [95%]"], overall))
    return made


def unused_policies(runs: Sequence[Run]) -> list[str]:
    """The methods with a rule, learned or not, that was not called in any run of a family."""
    grouped = defaultdict(list)
    for run in runs:
        if run.status != FAILED:
            grouped[run.family, run.method].append(run)
    notes = []
    for (family, method), own in sorted(grouped.items()):
        idle = f"{method} was never called on {family}"
        if all(run.unused is not None for run in own):
            if kinds := set.intersection(*(set(run.unused or ()) for run in own)):
                notes.append(f"{idle}: there was no {' or '.join(sorted(kinds))} decision")
        elif any(run.learned for run in own) and not any(run.policy_calls for run in own):
            notes.append(idle)
    return notes


def as_text(runs: Sequence[Run], baseline: str) -> str:
    console = Console(width=_WIDTH, color_system=None)
    with console.capture() as captured:
        for table in tables(runs, baseline):
            shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=0)
            for position, title in enumerate(table.header):
                shown.add_column(Text(f" {title}" if position else title), justify="right")
            shown.columns[0].justify = "left"
            for row in table.rows:
                shown.add_row(*map(Text, row))
            console.print(Text(table.title), shown, "", sep="\n")
    return "\n".join([*map(str.rstrip, captured.get().rstrip().splitlines()), *_warnings(runs)])


def as_html(runs: Sequence[Run], baseline: str) -> str:
    shown = (html_table(t.title, t.header, t.rows, whole=True) for t in tables(runs, baseline))
    return "".join(shown) + html_paragraphs(_warnings(runs))


def _warnings(runs: Sequence[Run]) -> list[str]:
    notes = [*unused_policies(runs), *([mixing(runs)] if loads_differ(runs) else [])]
    return [f"warning: {note}" for note in notes]
