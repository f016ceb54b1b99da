"""The command line: thin commands over the Python API, which they import only when they run."""

import sys
import warnings
from typing import Any

import typer

from branchlab.cli import experiments, instances
from branchlab.errors import BranchlabError, InputError

app = typer.Typer(
    help="Learning-augmented branch-and-bound on SCIP.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("run")(experiments.run)
app.command()(instances.solve)
app.command()(instances.generate)
app.command("collect")(experiments.collect)
app.command("train")(experiments.train)
app.command("evaluate")(experiments.evaluate)
app.command("list")(instances.list_all)


def _show_warning(message: Warning | str, *where: Any, **stream: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    """Exit with 0 when the job ran, 2 for bad input, 1 for a failure and 130 for Ctrl-C."""
    warnings.showwarning = _show_warning
    try:
        app(prog_name="branchlab")
    except BranchlabError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
