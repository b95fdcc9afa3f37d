"""SIMD vectors of 64 bytes for Numba, whose own vectoriser gives up on loops as short as ours.

These are plain LLVM vectors, so they become AVX-512, AVX2 or NEON as the machine allows.
Offsets count elements of a flat array and are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

LANES = 64
SHORT_LANES = 16
"""Of the operations on narrow patches, and on pixels that are widened."""

# Callers do not pass the first argument, which the type stubs overlook.
intrinsic: Any = extending.intrinsic

_BYTES = ir.VectorType(ir.IntType(8), LANES)
_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_WORDS = ir.VectorType(ir.IntType(32), LANES)
_FEW_BYTES, _FEW_SHORTS, _FEW_WORDS = (ir.VectorType(ir.IntType(bits), SHORT_LANES) for bits in (8, 16, 32))


class ByteVectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ByteVector")


@register_model(ByteVectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _BYTES)


_vector = ByteVectorType()


def _constant(vector: Any, value: int) -> Any:
    return ir.Constant(vector, [value] * vector.count)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any, place: int = 0) -> Any:
    """Of the element that two arguments, an array and an offset, name. They stand at `place`."""
    data = context.make_array(signature.args[place])(context, builder, arguments[place]).data
    return builder.bitcast(builder.gep(data, [arguments[place + 1]]), vector.as_pointer())


def _load(builder: Any, address: Any, vector: Any) -> Any:
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)


def _repeated(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(_constant(vector, 0), value, _WORDS.element(0))
    return builder.shuffle_vector(first, first, _constant(ir.VectorType(_WORDS.element, vector.count), 0))


def _call(builder: Any, name: str, result: Any, value: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, [value.type]), name)
    return builder.call(function, [value])


def _popcount(builder: Any, value: Any) -> Any:
    return _call(builder, f"llvm.ctpop.v{LANES}i8", _BYTES, value)


@intrinsic
def splat(_: Any, byte: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[0], _BYTES)

    return _vector(types.uint8), build


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _load(builder, _address(context, builder, signature, arguments, _BYTES), _BYTES)

    return _vector(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, _BYTES), align=1)

    return types.void(array, types.intp, _vector), build


@intrinsic
def load_halved(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    """The rounded means of the 2x2 squares in two rows of 128 bytes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = _constant(_SHORTS, 2)
        for start in (arguments[1], builder.add(arguments[1], arguments[2])):
            pairs = _load(
                builder, _address(context, builder, signature, (arguments[0], start), _SHORTS), _SHORTS
            )
            total = builder.add(total, builder.and_(pairs, _constant(_SHORTS, 255)))
            total = builder.add(total, builder.lshr(pairs, _constant(_SHORTS, 8)))
        return builder.trunc(builder.lshr(total, _constant(_SHORTS, 2)), _BYTES)

    return _vector(array, types.intp, types.intp), build


@intrinsic
def push_at_most(_: Any, bits: Any, first: Any, second: Any) -> Any:
    """`bits << 1 | (first <= second)`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.sext(builder.icmp_unsigned("<=", arguments[1], arguments[2]), _BYTES)
        return builder.sub(builder.add(arguments[0], arguments[0]), mask)

    return _vector(_vector, _vector, _vector), build


@intrinsic
def xor(_: Any, first: Any, second: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.xor(*arguments)

    return _vector(_vector, _vector), build


@intrinsic
def add_popcounts(_: Any, total: Any, first: Any, second: Any, third: Any) -> Any:
    """`total` plus the set bits of the other three. A full adder makes two popcounts do for three."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, a, b, c = arguments
        odd = builder.xor(a, b)
        ones = _popcount(builder, builder.xor(odd, c))
        twos = _popcount(builder, builder.or_(builder.and_(a, b), builder.and_(odd, c)))
        return builder.add(builder.add(total, ones), builder.add(twos, twos))

    return _vector(_vector, _vector, _vector, _vector), build


@intrinsic
def least_word(_: Any, words: Any, offset: Any, count: Any, flip: Any) -> Any:
    """The least `word << 6 | lane ^ flip` of the first `count` of 64 int32 words. It tells the lane too."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = _load(builder, _address(context, builder, signature, arguments, _WORDS), _WORDS)
        limit, flips = (_repeated(builder, value, _WORDS) for value in arguments[2:])
        lanes = ir.Constant(_WORDS, list(range(LANES)))
        keys = builder.or_(builder.shl(values, _constant(_WORDS, 6)), builder.xor(lanes, flips))
        keys = builder.select(builder.icmp_signed("<", lanes, limit), keys, _constant(_WORDS, 2**31 - 1))
        return _call(builder, f"llvm.vector.reduce.smin.v{LANES}i32", _WORDS.element, keys)

    return types.int32(words, types.intp, types.int32, types.int32), build


@intrinsic
def accumulate(_: Any, words: Any, offset: Any, value: Any, onto_zero: Any) -> Any:
    """Adds the bytes to 64 elements of an int32 array, or to zero in their place."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, _WORDS)
        before = builder.select(arguments[3], _constant(_WORDS, 0), _load(builder, address, _WORDS))
        builder.store(builder.add(before, builder.zext(arguments[2], _WORDS)), address, align=1)

    return types.void(words, types.intp, _vector, types.boolean), build


@intrinsic
def sum_lines(_: Any, words: Any, offset: Any, array: Any, start: Any, stride: Any, count: Any) -> Any:
    """Stores SHORT_LANES int32 sums, each of `count` bytes that lie `stride` apart."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        total = cgutils.alloca_once_value(builder, _constant(_FEW_WORDS, 0))
        first = _address(context, builder, signature, arguments, _FEW_BYTES.element, 2)
        with cgutils.for_range(builder, arguments[5]) as loop:
            line = _load(builder, builder.gep(first, [builder.mul(loop.index, arguments[4])]), _FEW_BYTES)
            builder.store(builder.add(builder.load(total), builder.zext(line, _FEW_WORDS)), total)
        address = _address(context, builder, signature, arguments, _FEW_WORDS)
        builder.store(builder.load(total), address, align=1)

    return types.void(words, types.intp, array, types.intp, types.intp, types.intp), build


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Starts to fetch an element into the cache. The offset may lie outside the array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, word = _address(context, builder, signature, arguments, _BYTES.element), _WORDS.element
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(2), word(1)])

    return types.void(array, types.intp), build


@intrinsic
def copy_words(_: Any, target: Any, offset: Any, source: Any, start: Any) -> Any:
    """SHORT_LANES elements of 32 bits."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value = _load(builder, _address(context, builder, signature, arguments, _FEW_WORDS, 2), _FEW_WORDS)
        builder.store(value, _address(context, builder, signature, arguments, _FEW_WORDS), align=1)

    return types.void(target, types.intp, source, types.intp), build


@intrinsic
def blend_bytes(_: Any, array: Any, offset: Any, stride: Any, fractions: Any, target: Any, start: Any) -> Any:
    """SHORT_LANES bilinear samples of two rows of bytes, `stride` apart.

    `fractions` are across, down, and what each gains from lane to lane, in int16 units of 1/32768 pixel.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def rounded(value: Any) -> Any:
            return builder.lshr(builder.add(value, _constant(_FEW_SHORTS, 128)), _constant(_FEW_SHORTS, 8))

        parts = [_repeated(builder, builder.extract_value(arguments[3], at), _FEW_SHORTS) for at in range(4)]
        lanes = ir.Constant(_FEW_SHORTS, list(range(SHORT_LANES)))
        across, down = (
            builder.lshr(builder.add(first, builder.mul(step, lanes)), _constant(_FEW_SHORTS, 7))
            for first, step in (parts[::2], parts[1::2])
        )
        both = rounded(builder.mul(across, down))
        right, below = builder.sub(across, both), builder.sub(down, both)
        own = builder.sub(builder.sub(_constant(_FEW_SHORTS, 256), across), below)
        total = _constant(_FEW_SHORTS, 0)
        for tap, weight in enumerate((own, right, below, both)):
            index = builder.add(arguments[1], arguments[1].type(tap % 2))
            index = builder.add(index, arguments[2]) if tap > 1 else index
            address = _address(context, builder, signature, (arguments[0], index), _FEW_BYTES)
            pixels = builder.zext(_load(builder, address, _FEW_BYTES), _FEW_SHORTS)
            total = builder.add(total, builder.mul(pixels, weight))
        address = _address(context, builder, signature, arguments, _FEW_BYTES, 4)
        builder.store(builder.trunc(rounded(total), _FEW_BYTES), address, align=1)

    return types.void(
        array, types.intp, types.intp, types.UniTuple(types.int16, 4), target, types.intp
    ), build
