"""An arc's alternatives: the arcs that nearly optimal walks use, and how well they connect.

The slack of a time-expanded arc is the least reduced cost of a walk through it. An arc `(u, v)`
gets the sum of `exp(-slack / softness)` over its copies as its mass, for a sharp and a soft scale.
"""

import numpy as np

from branchlab.algorithms import dense
from branchlab.jit import loop
from branchlab.problems.tdtsp.branching.features.candidates import TINY, Candidates, Named
from branchlab.problems.tdtsp.graph.links import Links, links_of

_WEIGHINGS = ("copies", "sharp_mass", "soft_mass")
_NETWORKS = ("flow", "mass")
NAMES = (
    *(
        f"{weighing}_{measure}"
        for weighing in _WEIGHINGS
        for measure in ("own", "of_tail", "of_head", "reverse", "at_tail", "at_head")
    ),
    *(
        f"{network}_{measure}"
        for network in _NETWORKS
        for measure in ("share", "resistance", "leverage", "remoteness", "tail_span", "head_span")
    ),
    *("matching_leverage", "third_slack_out", "third_slack_in"),
    *("tail_nearest", "head_nearest", "tail_isolation", "head_isolation"),
)
_SOFTNESS, _FARTHEST = 0.16, 1.5
"""In average arcs. The sharp scale is a quarter of the soft one."""


@loop
def _weigh(
    outgoing: Links, slacks: np.ndarray, masses: np.ndarray, least: np.ndarray, soft: np.ndarray
) -> None:
    """`soft` tabulates the soft mass of a copy for the slacks from 0 to `_FARTHEST`."""
    for bucket in range(len(outgoing.starts) - 1):
        tail = bucket % len(least)
        for position in range(outgoing.starts[bucket], outgoing.starts[bucket + 1]):
            head, slack = outgoing.ends[position].vertex, slacks[position]
            if slack < np.inf:
                mass = soft[int(min(slack / _FARTHEST, 1.0) * (len(soft) - 1))]
                masses[0, tail, head] += 1
                masses[1, tail, head] += mass**4
                masses[2, tail, head] += mass
                least[tail, head] = min(least[tail, head], slack)


def _slacks_by_walks(candidates: Candidates) -> tuple[Links, np.ndarray]:
    """Without arc elimination, only the walks at hand count."""
    walks, _, excess = candidates.walks
    arcs, inverse = np.unique(walks.arcs, return_inverse=True)
    slacks = np.full(len(arcs), np.inf, np.float32)
    np.minimum.at(slacks, inverse, np.repeat(excess, np.diff(walks.starts)).astype(np.float32))
    return links_of(candidates.pricing.grid, arcs), slacks


def _balanced(mass: np.ndarray) -> np.ndarray:
    """Scaled so that each vertex is left and entered about once."""
    for _ in range(8):
        mass = mass / (mass.sum(axis=1, keepdims=True) + TINY)
        mass = mass / (mass.sum(axis=0) + TINY)
    return mass


def _potentials(conductances: np.ndarray) -> np.ndarray:
    """The inverse Laplacian of a network, from which its resistances follow."""
    size = len(conductances)
    laplacian = np.diag(conductances.sum(axis=1) + 1e-4) - conductances + 1 / size
    dense.invert(laplacian)
    return laplacian


def _resistances(potentials: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return potentials[u, u] + potentials[v, v] - 2 * potentials[u, v]


def compute(candidates: Candidates) -> Named:
    (u, v), size, unit = candidates.ends, candidates.pricing.grid.size, candidates.unit
    pricing = candidates.pricing
    outgoing, slacks = pricing.node.slacks or _slacks_by_walks(candidates)
    masses, least = np.zeros((3, size, size)), np.full((size, size), _FARTHEST)
    soft = np.exp(-np.linspace(0, _FARTHEST, 1024) / _SOFTNESS)
    _weigh(outgoing, slacks / np.float32(unit), masses, least, soft)
    measures = []
    for mass in masses + TINY:
        leaving, entering, own, mean = mass.sum(1), mass.sum(0), mass[u, v], mass.sum() / size
        measures += [own / mean, own / leaving[u], own / entering[v], mass[v, u] / leaving[v]]
        measures += [leaving[u] / mean, entering[v] / mean]
    lengths = np.minimum(candidates.pricing.grid.shortest / unit, size)
    for network in map(_balanced, (candidates.point.combined, masses[2])):
        potentials = _potentials(both_ways := network + network.T)
        resistances, remote = _resistances(potentials, u, v), potentials.diagonal()
        spans = (network * lengths).sum(axis=1) + (network * lengths).sum(axis=0)
        measures += [network[u, v], resistances, resistances * both_ways[u, v]]
        measures += [(remote[u] + remote[v]) / remote.mean(), spans[u], spans[v]]
    # With tails and heads apart, the network says how the degrees could be kept without the arc.
    apart = np.block([[np.zeros_like(network), network], [network.T, np.zeros_like(network)]])
    measures.append(_resistances(_potentials(apart), u, size + v) * network[u, v])
    measures += [np.sort(least[u], axis=1)[:, 2], np.sort(least.T[v], axis=1)[:, 2]]
    nearest = np.sort(np.minimum(lengths, lengths.T), axis=1)[:, :3]
    measures += [nearest[u, 0], nearest[v, 0], nearest[u].mean(axis=1), nearest[v].mean(axis=1)]
    return dict(zip(NAMES, measures, strict=True))
