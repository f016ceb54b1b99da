"""Whether the runs that are compared were made together, and under what load."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from branchlab.evaluation.runs import Run

_SAME_WAITING = 0.05


@dataclass(frozen=True)
class Batch:
    """The runs of one family that were interleaved. Older files leave all but the runs unknown."""

    family: str
    began: str
    runs: list[Run]

    @property
    def jobs(self) -> int | None:
        return self.runs[0].jobs

    @property
    def waiting(self) -> float | None:
        """The share of its wall time without a core."""
        known = [(run.waiting, _wall_seconds(run)) for run in self.runs if run.waiting is not None]
        total = sum(seconds for _, seconds in known)
        return sum(share * seconds for share, seconds in known) / total if total else None


def _wall_seconds(run: Run) -> float:
    busy = 1 - (run.waiting or 0.0)
    return run.seconds / max(busy, 1e-3) if run.clock == "cpu" else run.seconds


def new_batch() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def batches(runs: Iterable[Run]) -> list[Batch]:
    """Family by family, the oldest first."""
    grouped: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        grouped[run.family][run.batch].append(run)
    return [Batch(family, b, own[b]) for family, own in grouped.items() for b in sorted(own)]


def _split_families(runs: Iterable[Run]) -> list[list[Batch]]:
    """Families are compared only within themselves, so each may well have a batch of its own."""
    by_family = defaultdict(list)
    for batch in batches(runs):
        by_family[batch.family].append(batch)
    return [own for own in by_family.values() if len(own) > 1]


def _same_load(own: Sequence[Batch]) -> bool:
    shares = [batch.waiting for batch in own if batch.waiting is not None]
    if len(shares) < len(own) or len({batch.jobs for batch in own}) > 1:
        return False
    return max(shares) - min(shares) <= _SAME_WAITING


def loads_differ(runs: Iterable[Run]) -> bool:
    """Whether some family mixes runs whose loads were not the same, or are not known to be."""
    return not all(map(_same_load, _split_families(runs)))


def _span(values: Sequence[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(end, form) for end in (min(values), max(values))))


def mixing(runs: Sequence[Run]) -> str | None:
    """What a reader has to know if runs that were made at different times are compared."""
    split = _split_families(runs)
    if not split:
        return None
    mixed = [batch for own in split for batch in own]
    reused = sum(len(batch.runs) for own in split for batch in own[:-1])
    facts = []
    if jobs := [batch.jobs for batch in mixed if batch.jobs is not None]:
        facts.append(f"solves at once: {_span(jobs, 'd')}")
    if shares := [batch.waiting for batch in mixed if batch.waiting is not None]:
        facts.append(f"time spent waiting for a core: {_span(shares, '.0%')}")
    if len(shares) < len(mixed):
        facts.append("not recorded for some")
    told = f"{reused} of the {len(runs)} runs were made earlier than the others and reused"
    if not loads_differ(runs):
        return f"{told}; the load was much the same ({'; '.join(facts)})."
    load = "another load" if len(shares) == len(mixed) else "a load that may have differed"
    if all(run.clock == "cpu" for batch in mixed for run in batch.runs):
        effect = "CPU time leaves the waiting out, though busy neighbours still slow a core."
    else:
        effect = "That distorts wall times: use the CPU clock, or a fresh output folder."
    return f"{told}, under {load} ({'; '.join(facts)}). {effect}"
