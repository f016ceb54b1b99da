"""The commands on experiments: `run`, and its stages `collect`, `train` and `evaluate`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from branchlab.cli.options import Assignments, parse_assignments

if TYPE_CHECKING:
    from branchlab.experiments.running import Stage


def _command(stage: "Stage", summary: str) -> Callable[..., None]:
    def command(
        config: Annotated[str, typer.Argument(help="A preset's name or a TOML file.")],
        out: Annotated[Path | None, typer.Option(help="By default runs/NAME.")] = None,
        jobs: Annotated[int | None, typer.Option(min=1, help="By default one per core.")] = None,
        assignments: Assignments = None,
    ) -> None:
        from branchlab.experiments.running import output_folder, run_until

        made = run_until(stage, config, out, parse_assignments(assignments), jobs)
        for study, results in made.items():
            print(f"\nstudy {study}\n{results}" if study else f"\n{results}")
        print(f"\nwritten to {output_folder(config, out)}")

    command.__doc__ = summary
    return command


run = _command("studies", "Run all stages of an experiment, reusing finished work.")
collect = _command("collect", "Collect an experiment's datasets.")
train = _command("train", "Train and select an experiment's policies, collecting what is missing.")
evaluate = _command("evaluate", "Compare an experiment's methods, training what is missing.")
