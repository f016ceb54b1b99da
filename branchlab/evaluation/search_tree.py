"""Recording a solve's branch-and-bound tree, and drawing it."""

from collections import defaultdict
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model

from branchlab.core.solver import Solver, Tree
from branchlab.files.figures import new_figure, save_figure
from branchlab.scip.callbacks import guarded

MOST_NODES = 20_000
"""More nodes than these could not be told apart in a picture."""

Fate = Literal["branched", "feasible", "cut off", "pruned unsolved", "open"]

_FATES: dict[int, Fate] = {
    SCIP_EVENTTYPE.NODEBRANCHED: "branched",
    SCIP_EVENTTYPE.NODEFEASIBLE: "feasible",
    SCIP_EVENTTYPE.NODEINFEASIBLE: "cut off",
}
_COLOURS: dict[Fate, str] = {
    "pruned unsolved": "#bdbdbd",
    "open": "#e69f00",
    "cut off": "#d55e00",
    "branched": "#0072b2",
    "feasible": "#009e73",
}


@dataclass
class Node:
    """`improved` says that a better solution was found here."""

    parent: int | None
    depth: int
    fate: Fate = "pruned unsolved"
    improved: bool = False


class SearchTree:
    """An observer for `solve`, which leaves the search as it is.

    Attributes
    ----------
    nodes
        By SCIP's numbers. Of a solve with restarts or several models, this is the largest tree.
    trees
        The number of trees in the solve.

    Examples
    --------
    >>> tree = branchlab.SearchTree()
    >>> branchlab.solve("model.mps", observers=[tree])
    >>> tree.draw("tree.png")
    """

    def __init__(self) -> None:
        self.nodes: dict[int, Node] = {}
        self.trees = 0

    def attach(self, tree: Tree, solver: Solver) -> None:
        """Start to record a tree that is about to be solved.

        Parameters
        ----------
        tree
            Each tree of the solve in turn.
        solver
            The solve's context.
        """
        watcher = _Watcher(self)
        tree.model.includeEventhdlr(watcher, "branchlab-tree", "records the search tree")
        solver.after_tree.append(watcher.note_open_nodes)

    def positions(self) -> dict[int, float]:
        """Leaves stand side by side, and each other node above the middle of its children.

        Returns
        -------
        dict
            The horizontal position of each node, by its number.
        """
        children = defaultdict(list)
        for number, node in sorted(self.nodes.items()):
            children[node.parent if node.parent in self.nodes else None].append(number)
        order, stack = [], children[None][::-1]
        while stack:
            order.append(number := stack.pop())
            stack += children[number][::-1]
        leaves = (number for number in order if not children[number])
        x = {number: float(place) for place, number in enumerate(leaves)}
        for number in reversed(order):
            if below := children[number]:
                x[number] = (x[below[0]] + x[below[-1]]) / 2
        return x

    def draw(self, path: str | PathLike[str]) -> None:
        """Write the picture.

        Parameters
        ----------
        path
            A .png, .pdf or .svg file.
        """
        from matplotlib.collections import LineCollection
        from matplotlib.ticker import MaxNLocator

        figure = new_figure(10, 5.5)
        axes, x = figure.subplots(), self.positions()
        point = {number: (x[number], node.depth) for number, node in self.nodes.items()}
        edges = [(point[n.parent], point[k]) for k, n in self.nodes.items() if n.parent in point]
        size = min(max(5000 / max(len(point), 1), 2), 45)
        axes.add_collection(LineCollection(edges, colors="#999999", linewidths=0.3 + size / 60))

        def mark(numbers: list[int], name: str, **look: Any) -> None:
            if numbers:
                places = zip(*(point[number] for number in numbers), strict=True)
                axes.scatter(*places, label=f"{name} ({len(numbers)})", zorder=3, **look)

        for fate, colour in _COLOURS.items():
            numbers = [number for number, node in self.nodes.items() if node.fate == fate]
            mark(numbers, fate, s=size, color=colour, linewidths=0)
        improved = [number for number, node in self.nodes.items() if node.improved]
        mark(improved, "new best solution", s=150, marker="*", color="none", edgecolors="black")
        axes.set(title=self._title(), ylabel="depth", xticks=[])
        axes.invert_yaxis()
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.spines[["top", "right", "bottom"]].set_visible(False)
        if self.nodes:
            legend = figure.legend(loc="outside lower center", ncols=6, frameon=False)
            for handle in legend.legend_handles:
                handle.set_sizes([max(45, *handle.get_sizes())])
        save_figure(figure, Path(path))

    def _title(self) -> str:
        if not self.nodes:
            return "No search tree: the solve ended before its first node"
        title = "Search tree" if self.trees == 1 else f"The largest of {self.trees} search trees"
        return f"{title}, first {MOST_NODES:,} nodes" if len(self.nodes) >= MOST_NODES else title


class _Watcher(Eventhdlr):
    def __init__(self, record: SearchTree) -> None:
        self.record = record
        self.nodes: dict[int, Node] = {}

    def eventinit(self) -> None:
        for kind in (SCIP_EVENTTYPE.NODEFOCUSED, SCIP_EVENTTYPE.BESTSOLFOUND, *_FATES):
            self.model.catchEvent(kind, self)

    def eventinitsol(self) -> None:
        self.nodes = {}  # a restart numbers the nodes anew

    @guarded()
    def eventexec(self, event: Any) -> None:
        kind = event.getType()
        if kind == SCIP_EVENTTYPE.BESTSOLFOUND:
            solving = self.model.getStageName() == "SOLVING"
            if node := self._node(self.model.getCurrentNode() if solving else None):
                node.improved = True
        elif node := self._node(event.getNode()):
            node.fate = _FATES.get(kind, "cut off")  # SCIP drops some nodes without a word
            for child in self.model.getChildren() if node.fate == "branched" else ():
                self._node(child)
        if len(self.nodes) > len(self.record.nodes):
            self.record.nodes = self.nodes

    def _node(self, node: Any) -> Node | None:
        while node is not None and node.getNumber() < 1:  # a heuristic's probing node
            node = node.getParent()
        if node is None:
            return None
        if node.getNumber() not in self.nodes and len(self.nodes) < MOST_NODES:
            self.record.trees += not self.nodes
            parent = node.getParent()
            self.nodes[node.getNumber()] = Node(parent and parent.getNumber(), node.getDepth())
        return self.nodes.get(node.getNumber())

    def note_open_nodes(self, model: Model) -> None:
        if model.getStageName() == "SOLVING":
            for node in (node for group in model.getOpenNodes() for node in group):
                if node.getNumber() in self.nodes:
                    self.nodes[node.getNumber()].fate = "open"
