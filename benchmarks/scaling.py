"""How collection scales with workers, and collection and training with the number of samples.

    python benchmarks/scaling.py [workers] [samples] [--instances N]

`workers` needs two idle cores. Each figure is of a whole `branchlab` command, start-up included,
after one run that fills Numba's cache. Memory is the peak of the command and all its workers.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from harness import print_header, print_row

import branchlab

CONFIG = """
[problem]
name = "setcover"
size = { rows = 400, columns = 200, density = 0.1, max_cost = 20 }
valid = 0
test = 0

[collect.branching]
policy = "no-cuts+no-restarts"
samples = 12
shortlist = 8
expert_share = 1

# A fixed number of epochs, and a buffer that even the smaller dataset overflows.
[train.learned]
epochs = 10
patience = 10
buffer_mb = 0.05
"""


class Cost(NamedTuple):
    samples: int
    seconds: float
    cpu_seconds: float
    megabytes: float


def resident_bytes(command: psutil.Process) -> int:
    """Of the command and its workers. The experts that these fork share their parents' pages."""
    with suppress(psutil.NoSuchProcess):
        return sum(process.memory_info().rss for process in (command, *command.children()))
    return 0


def cpu_seconds_of_children() -> float:
    return os.times().children_user + os.times().children_system


def measure(stage: str, out: Path, instances: int, jobs: int = 1) -> Cost:
    config = out.with_suffix(".toml")
    config.write_text(CONFIG)
    options = [f"--out={out}", f"--jobs={jobs}", f"--set=problem.train={instances}"]
    line = [sys.executable, "-m", "branchlab", stage, str(config), *options]
    with out.with_suffix(".log").open("w") as log:
        start, cpu, peak = time.perf_counter(), cpu_seconds_of_children(), 0
        command = psutil.Popen(line, stdout=log, stderr=subprocess.STDOUT)
        while command.poll() is None:
            peak = max(peak, resident_bytes(command))
            time.sleep(0.1)
        seconds, cpu = time.perf_counter() - start, cpu_seconds_of_children() - cpu
    if command.returncode:
        sys.exit(out.with_suffix(".log").read_text())
    return Cost(
        len(branchlab.load_dataset(out / "data/branching").train), seconds, cpu, peak / 2**20
    )


def workers(folder: Path, instances: int) -> None:
    one, two = (measure("collect", folder / f"jobs{n}", instances, jobs=n) for n in (1, 2))
    print_header(["workers", "samples", "seconds", "speed-up"])
    for jobs, cost in ((1, one), (2, two)):
        print_row(jobs, cost.samples, f"{cost.seconds:.1f}", f"{one.seconds / cost.seconds:.2f}")


def samples(folder: Path, instances: int) -> None:
    print_header(["stage", "samples", "seconds", "CPU seconds", "peak MiB"])
    for stage in ("collect", "train"):
        few, many = (measure(stage, folder / f"n{n}", n) for n in (instances // 10, instances))
        for cost in (few, many):
            print_row(stage, cost.samples, *(f"{value:.1f}" for value in cost[1:]))
        print_row(f"{stage}, ratio", *(f"{b / a:.2f}" for a, b in zip(few, many, strict=True)))


def main() -> None:
    parts = {"workers": workers, "samples": samples}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", choices=[*parts, []], help="by default both")
    parser.add_argument("--instances", type=int, default=100)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        measure("train", Path(folder) / "warm", 2)
        for name in arguments.parts or parts:
            parts[name](Path(folder), arguments.instances)
            print()


if __name__ == "__main__":
    main()
