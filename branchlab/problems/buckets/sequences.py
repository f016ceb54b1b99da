"""Buckets, and the sequences of buckets that an activity can occupy.

A partition is the sorted array of its boundaries: bucket `b` holds the slots from `bounds[b]` up
to just before `bounds[b + 1]`.
"""

from typing import NamedTuple

import numpy as np

from branchlab.problems.buckets.domains import Domains
from branchlab.problems.buckets.intervals import Intervals


def initial_partition(domains: Domains) -> np.ndarray:
    """Algorithm 5.2: a boundary at each release, deadline and change of availability."""
    changes = [t for windows in domains.available for low, high in windows for t in (low, high + 1)]
    times = np.concatenate([domains.earliest, domains.latest + domains.durations, changes])
    return np.unique(times.clip(domains.earliest.min(), domains.horizon)).astype(np.int64)


def bucket_of(bounds: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.searchsorted(bounds, times, "right") - 1


class Sequences(NamedTuple):
    """For each sequence: its activity, its first and last bucket, and its range of starts."""

    activity: np.ndarray
    first: np.ndarray
    last: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray

    def take(self, chosen: np.ndarray) -> "Sequences":
        return Sequences(*(column[chosen] for column in self))


def _start_ranges(bounds: np.ndarray, starts: Intervals, duration: int) -> np.ndarray:
    """Algorithm 5.5: a new sequence begins where the first or the last slot changes its bucket."""
    lows, highs = np.array(starts).T
    changes = np.union1d(bounds, bounds - duration + 1)
    opening = np.searchsorted(highs, changes[:-1]).clip(max=len(lows) - 1)
    closing = (np.searchsorted(lows, changes[1:]) - 1).clip(min=0)
    earliest = np.maximum(changes[:-1], lows[opening])
    latest = np.minimum(changes[1:] - 1, highs[closing])
    return np.array([earliest, latest])[:, (earliest <= latest) & (opening <= closing)]


def bucket_sequences(domains: Domains, bounds: np.ndarray) -> Sequences:
    """The sequences of all activities, by activity and then by time."""
    pairs = zip(domains.starts, domains.durations, strict=True)
    ranges = [_start_ranges(bounds, starts, duration) for starts, duration in pairs]
    activity = np.repeat(np.arange(len(ranges)), [own.shape[1] for own in ranges])
    earliest, latest = np.hstack(ranges)
    last_slot = earliest + np.array(domains.durations)[activity] - 1
    first, last = bucket_of(bounds, earliest), bucket_of(bounds, last_slot)
    return Sequences(activity, first, last, earliest, latest)
