"""Operations on sixteen single-precision values at once, which Numba would not find by itself.

They are plain LLVM and give the same results on any processor. With AVX2 or AVX-512 the look-up
becomes a permutation of registers.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from branchlab.problems.tdtsp.graph.neighbourhoods import LANES

_WORD, _SHORT, _FLOAT = ir.IntType(32), ir.IntType(16), ir.FloatType()


def aligned(count: int) -> np.ndarray:
    """An empty array in which no vector lies across two cache lines."""
    space = np.empty(count + LANES, np.float32)
    return space[-space.ctypes.data // space.itemsize % LANES :][:count]


class _Vectors:
    """Writes the instructions of one intrinsic, on vectors of `width` lanes."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        self.width = LANES if "+avx512f" in context.codegen().magic_tuple()[2] else LANES // 2
        self.parts = range(0, LANES, self.width)

    def data(self, kind: Any, array: Any) -> Any:
        return self.context.make_array(kind)(self.context, self.builder, array).data

    def pointer(self, kind: Any, array: Any, index: Any, offset: int, element: Any) -> Any:
        place = self.builder.gep(
            self.data(kind, array), [self.builder.add(index, index.type(offset))]
        )
        return self.builder.bitcast(place, ir.VectorType(element, self.width).as_pointer())

    def load(self, pointer: Any) -> Any:
        return self.builder.load(pointer, align=2)

    def shuffled(self, vector: Any, order: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(_WORD, self.width), order)
        return self.builder.shuffle_vector(vector, vector, mask)

    def spread(self, scalar: Any) -> Any:
        if scalar.type == cgutils.intp_t:
            scalar = self.builder.trunc(scalar, _WORD)
        empty = ir.Constant(ir.VectorType(scalar.type, self.width), None)
        return self.shuffled(self.builder.insert_element(empty, scalar, _WORD(0)), [0] * self.width)

    def look_up(self, tables: list[Any], indices: Any) -> Any:
        """Lane by lane, the entry of the joined `tables` at the last four bits of `indices`."""
        builder, found = self.builder, []
        places = builder.and_(indices, self.spread(_WORD(self.width - 1)))
        for table in tables:
            entries = table
            for lane in map(_WORD, range(self.width)):
                entry = builder.extract_element(table, builder.extract_element(places, lane))
                entries = builder.insert_element(entries, entry, lane)
            found.append(entries)
        half = builder.and_(indices, self.spread(_WORD(self.width)))
        in_first = builder.icmp_signed("==", half, self.spread(_WORD(0)))
        return builder.select(in_first, found[0], found[-1])

    def least(self, first: Any, second: Any) -> Any:
        """A comparison and a choice would be stored with a mask, which stalls the next load."""
        kind = ir.FunctionType(first.type, [first.type] * 2)
        name = f"llvm.minnum.v{self.width}f32"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, [first, second], fastmath=["nnan", "nsz"])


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
    """Lower `values[own + k * LANES + lane]` to `price + values[source + move]`, for `k < count`.

    Here `move = moves[lane] | moves[LANES + k]`. Only the lanes with `moves[lane] & mask == wanted`
    take part, and they must all point into one vector. A negative `moves[LANES + k]` points to the
    first vector of `values`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, own, count, source, price, table, mask, wanted = arguments
        vectors, index = _Vectors(context, builder), own.type
        lanes, prices, shorts = {}, {}, vectors.data(moves, table)
        for part in vectors.parts:
            short = vectors.load(vectors.pointer(moves, table, index(0), part, _SHORT))
            lanes[part] = builder.sext(short, ir.VectorType(_WORD, vectors.width))
            masked = builder.and_(lanes[part], vectors.spread(mask))
            chosen = builder.icmp_signed("==", masked, vectors.spread(wanted))
            never = vectors.spread(_FLOAT(np.inf))
            prices[part] = builder.select(chosen, vectors.spread(price), never)
        common = builder.or_(builder.sext(builder.load(shorts), index), wanted)
        with cgutils.for_range(builder, count) as turn:
            place = builder.gep(shorts, [builder.add(turn.index, index(LANES))])
            high = builder.sext(builder.load(place), index)
            start = builder.add(source, builder.and_(builder.or_(high, common), index(-LANES)))
            start = builder.and_(start, builder.not_(builder.ashr(high, index(index.width - 1))))
            tables = [
                vectors.load(vectors.pointer(values, array, start, part, _FLOAT))
                for part in vectors.parts
            ]
            target = builder.add(own, builder.mul(turn.index, index(LANES)))
            for part in vectors.parts:
                found = vectors.look_up(tables, builder.or_(lanes[part], vectors.spread(high)))
                place = vectors.pointer(values, array, target, part, _FLOAT)
                new = vectors.least(builder.fadd(found, prices[part]), vectors.load(place))
                builder.store(new, place, align=2)

    whole = types.intp
    return types.void(values, whole, whole, whole, types.float32, moves, whole, whole), generate


@intrinsic
def copy(typing: Any, values: Any, own: Any, source: Any) -> Any:
    """`values[own + lane] = values[source + lane]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vectors, (array, own, source) = _Vectors(context, builder), arguments
        for part in vectors.parts:
            vector = vectors.load(vectors.pointer(values, array, source, part, _FLOAT))
            builder.store(vector, vectors.pointer(values, array, own, part, _FLOAT), align=2)

    return types.void(values, types.intp, types.intp), generate


@intrinsic
def least_crossed_sum(typing: Any, first: Any, start: Any, second: Any, other: Any) -> Any:
    """The least `first[start + lane] + second[other + LANES - 1 - lane]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors, (one, start, two, other) = _Vectors(context, builder), arguments
        lanes, sums = list(range(vectors.width)), []
        for part, opposite in zip(vectors.parts, reversed(vectors.parts), strict=True):
            forwards = vectors.load(vectors.pointer(first, one, start, part, _FLOAT))
            backwards = vectors.load(vectors.pointer(second, two, other, opposite, _FLOAT))
            sums.append(builder.fadd(forwards, vectors.shuffled(backwards, lanes[::-1])))
        least, distance = vectors.least(sums[0], sums[-1]), vectors.width
        while distance := distance // 2:
            least = vectors.least(least, vectors.shuffled(least, [k ^ distance for k in lanes]))
        return builder.extract_element(least, _WORD(0))

    return types.float32(first, types.intp, second, types.intp), generate
