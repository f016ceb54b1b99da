"""The operations of `plain_vectors` on whole registers, which Numba would not find by itself.

A *vector* is `LANES` single-precision values side by side, and a *lane* is a position in it. It
fills one register with AVX-512, and is otherwise cut into two *parts*. The code is plain LLVM and
gives the same results on any processor. With AVX2 or AVX-512, a look-up within a vector becomes a
permutation of registers, which is where the time is saved.

Each intrinsic runs while a kernel is compiled: it returns its signature, and a function that writes
its instructions. Its own arguments are types, and those of that function are LLVM values.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from branchlab.problems.tdtsp.graph.neighbourhoods import LANES

_WORD, _SHORT, _FLOAT = ir.IntType(32), ir.IntType(16), ir.FloatType()


class _Writer:
    """Writes instructions on registers of `width` lanes. A vector is a list of its parts."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        _, _, features = context.codegen().magic_tuple()
        self.width = LANES if "+avx512f" in features else LANES // 2

    def data(self, kind: Any, array: Any) -> Any:
        """A pointer to the first entry of an array of the Numba type `kind`."""
        return self.context.make_array(kind)(self.context, self.builder, array).data

    def _parts(self, data: Any, start: Any, element: Any) -> list[Any]:
        """Pointers to the parts of the vector at `data[start]`."""
        builder, pointer = self.builder, ir.VectorType(element, self.width).as_pointer()
        starts = [builder.add(start, start.type(lane)) for lane in range(0, LANES, self.width)]
        return [builder.bitcast(builder.gep(data, [first]), pointer) for first in starts]

    def load(self, data: Any, start: Any, element: Any = _FLOAT) -> list[Any]:
        """`data[start : start + LANES]`, at any alignment."""
        return [self.builder.load(part, align=2) for part in self._parts(data, start, element)]

    def store(self, data: Any, start: Any, vector: list[Any]) -> None:
        """`data[start : start + LANES] = vector`."""
        for part, place in zip(vector, self._parts(data, start, _FLOAT), strict=True):
            self.builder.store(part, place, align=2)

    def shuffled(self, part: Any, order: list[int]) -> Any:
        """`part[order]`, for an order that is known when compiling."""
        mask = ir.Constant(ir.VectorType(_WORD, self.width), order)
        return self.builder.shuffle_vector(part, part, mask)

    def spread(self, scalar: Any) -> Any:
        """A part with `scalar` in each lane. An index is cut to 32 bits."""
        if scalar.type == cgutils.intp_t:
            scalar = self.builder.trunc(scalar, _WORD)
        empty = ir.Constant(ir.VectorType(scalar.type, self.width), None)
        return self.shuffled(self.builder.insert_element(empty, scalar, _WORD(0)), [0] * self.width)

    def look_up(self, vector: list[Any], indices: Any) -> Any:
        """`vector[indices % LANES]`. It is written lane by lane, and LLVM sees the permutation."""
        builder, found = self.builder, []
        places = builder.and_(indices, self.spread(_WORD(self.width - 1)))
        for part in vector:
            entries = part
            for lane in map(_WORD, range(self.width)):
                entry = builder.extract_element(part, builder.extract_element(places, lane))
                entries = builder.insert_element(entries, entry, lane)
            found.append(entries)
        half = builder.and_(indices, self.spread(_WORD(self.width)))
        in_first = builder.icmp_signed("==", half, self.spread(_WORD(0)))
        return builder.select(in_first, found[0], found[-1])

    def least(self, first: Any, second: Any) -> Any:
        """`minimum(first, second)`.

        A comparison and a choice would be stored with a mask, which stalls the next load.
        """
        kind = ir.FunctionType(first.type, [first.type] * 2)
        name = f"llvm.minnum.v{self.width}f32"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, [first, second], fastmath=["nnan", "nsz"])


def _lane_prices(writer: _Writer, low_moves: Any, price: Any, mask: Any, wanted: Any) -> Any:
    """`where(low_moves & mask == wanted, price, inf)`: a lane that is left out lowers nothing."""
    masked = writer.builder.and_(low_moves, writer.spread(mask))
    chosen = writer.builder.icmp_signed("==", masked, writer.spread(wanted))
    return writer.builder.select(chosen, writer.spread(price), writer.spread(_FLOAT(np.inf)))


def _source_vector(builder: Any, source: Any, common: Any, high_move: Any) -> Any:
    """Where the vector of the memory `common | high_move` starts in the block at `source`.

    For a forbidden move that is 0, where the infinite vector is, so the loop needs no branch.
    """
    index = source.type
    start = builder.add(source, builder.and_(builder.or_(high_move, common), index(-LANES)))
    all_ones_if_forbidden = builder.ashr(high_move, index(index.width - 1))
    return builder.and_(start, builder.not_(all_ones_if_forbidden))


@intrinsic
def lower(
    typing: Any,
    values: Any,
    own: Any,
    count: Any,
    source: Any,
    price: Any,
    moves: Any,
    mask: Any,
    wanted: Any,
) -> Any:
    """`plain_vectors.lower`. The lanes of one vector all read from one vector of the source."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value_array, own, count, source, price, move_array, mask, wanted = arguments
        writer, index = _Writer(context, builder), own.type
        value_data, move_data = writer.data(values, value_array), writer.data(moves, move_array)

        def move(position: Any) -> Any:
            return builder.sext(builder.load(builder.gep(move_data, [position])), index)

        words = ir.VectorType(_WORD, writer.width)
        low_moves = [builder.sext(part, words) for part in writer.load(move_data, index(0), _SHORT)]
        prices = [_lane_prices(writer, part, price, mask, wanted) for part in low_moves]
        common = builder.or_(move(index(0)), wanted)
        with cgutils.for_range(builder, count) as turn:
            high_move = move(builder.add(turn.index, index(LANES)))
            offered = writer.load(value_data, _source_vector(builder, source, common, high_move))
            target = builder.add(own, builder.mul(turn.index, index(LANES)))
            olds, news = writer.load(value_data, target), []
            for low_move, paid, old in zip(low_moves, prices, olds, strict=True):
                found = writer.look_up(offered, builder.or_(low_move, writer.spread(high_move)))
                news.append(writer.least(builder.fadd(found, paid), old))
            writer.store(value_data, target, news)

    whole = types.intp
    return types.void(values, whole, whole, whole, types.float32, moves, whole, whole), generate


@intrinsic
def copy(typing: Any, values: Any, own: Any, source: Any) -> Any:
    """`plain_vectors.copy`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        writer, (array, own, source) = _Writer(context, builder), arguments
        data = writer.data(values, array)
        writer.store(data, own, writer.load(data, source))

    return types.void(values, types.intp, types.intp), generate


@intrinsic
def least_crossed_sum(typing: Any, first: Any, start: Any, second: Any, other: Any) -> Any:
    """`plain_vectors.least_crossed_sum`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        writer, (one, start, two, other) = _Writer(context, builder), arguments
        lanes = list(range(writer.width))
        forwards = writer.load(writer.data(first, one), start)
        opposite = writer.load(writer.data(second, two), other)
        backwards = [writer.shuffled(part, lanes[::-1]) for part in reversed(opposite)]
        sums = [builder.fadd(*parts) for parts in zip(forwards, backwards, strict=True)]
        # Each lane takes the least of itself and a partner, who is half as far away each time.
        least, distance = writer.least(sums[0], sums[-1]), writer.width
        while distance := distance // 2:
            least = writer.least(least, writer.shuffled(least, [k ^ distance for k in lanes]))
        return builder.extract_element(least, _WORD(0))

    return types.float32(first, types.intp, second, types.intp), generate
