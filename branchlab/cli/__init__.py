"""The command line: thin commands over the Python API, which they import only when they run."""

import io
import sys
import warnings
from typing import Annotated, Any

import typer

from branchlab import __version__
from branchlab.cli import doctor, experiments, instances, tuning
from branchlab.errors import BranchlabError, InputError
from branchlab.interrupts import exit_on_interrupt

app = typer.Typer(
    help="Learning-augmented branch-and-bound on SCIP.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(tuning.tune)
app.command("run")(experiments.run)
app.command()(instances.solve)
app.command()(instances.generate)
app.command("collect")(experiments.collect)
app.command("train")(experiments.train)
app.command("evaluate")(experiments.evaluate)
app.command()(experiments.report)
app.command("list")(instances.list_all)
app.command()(doctor.doctor)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"branchlab {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *where: Any, **stream: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    """Exit with 0 when the job ran, 2 for bad input, 1 for a failure and 130 for Ctrl-C."""
    warnings.showwarning = _show_warning
    if isinstance(
        sys.stdout, io.TextIOWrapper
    ):  # a name must not fail on a narrow terminal encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with exit_on_interrupt():
            app(prog_name="branchlab")
    except BranchlabError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except OSError as error:  # such as a full disk under a temporary file or Numba's cache
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except MemoryError:
        _fail("out of memory", 1)
