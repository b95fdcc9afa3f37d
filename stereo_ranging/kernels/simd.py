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
BLEND_LANES = 16

# Callers do not pass the first argument, which the type stubs overlook.
intrinsic: Any = extending.intrinsic

_BYTES = ir.VectorType(ir.IntType(8), LANES)
_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_WORDS = ir.VectorType(ir.IntType(32), LANES)


class ByteVectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ByteVector")


@register_model(ByteVectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _BYTES)


_vector = ByteVectorType()


def _constant(vector: Any, value: int) -> Any:
    return ir.Constant(vector, [value] * LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    """Of the element that the first two arguments, an array and an offset, name."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


def _load(builder: Any, address: Any, vector: Any) -> Any:
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)


def _repeated(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(_constant(vector, 0), value, _WORDS.element(0))
    return builder.shuffle_vector(first, first, _constant(_WORDS, 0))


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
def push_greater(_: Any, bits: Any, first: Any, second: Any) -> Any:
    """`bits << 1 | (first > second)`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        greater = builder.zext(builder.icmp_unsigned(">", arguments[1], arguments[2]), _BYTES)
        return builder.add(builder.add(arguments[0], arguments[0]), greater)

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
def least_word(_: Any, words: Any, offset: Any, count: Any) -> Any:
    """The least of the first `count`, at most 64, of 64 elements of an int32 array; INT32_MAX for none."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = _load(builder, _address(context, builder, signature, arguments, _WORDS), _WORDS)
        limit = _repeated(builder, builder.trunc(arguments[2], _WORDS.element), _WORDS)
        counted = builder.icmp_signed("<", ir.Constant(_WORDS, list(range(LANES))), limit)
        values = builder.select(counted, values, _constant(_WORDS, 2**31 - 1))
        return _call(builder, f"llvm.vector.reduce.smin.v{LANES}i32", _WORDS.element, values)

    return types.int32(words, types.intp, types.intp), build


@intrinsic
def accumulate(_: Any, words: Any, offset: Any, value: Any, onto_zero: Any) -> Any:
    """Adds the bytes to 64 elements of an int32 array, or to zero in their place."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, _WORDS)
        before = builder.select(arguments[3], _constant(_WORDS, 0), _load(builder, address, _WORDS))
        builder.store(builder.add(before, builder.zext(arguments[2], _WORDS)), address, align=1)

    return types.void(words, types.intp, _vector, types.boolean), build


@intrinsic
def blend_bytes(_: Any, upper: Any, lower: Any, offset: Any, weights: Any, target: Any, start: Any) -> Any:
    """BLEND_LANES bilinear samples of two rows of bytes. The four 16-bit weights add up to 256."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        narrow, wide = (ir.VectorType(ir.IntType(bits), BLEND_LANES) for bits in (8, 16))

        def address(array: int, index: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            return builder.bitcast(builder.gep(data, [index]), narrow.as_pointer())

        total = ir.Constant(wide, [128] * BLEND_LANES)
        firsts = ir.Constant(ir.VectorType(ir.IntType(32), BLEND_LANES), [0] * BLEND_LANES)
        for tap in range(4):
            index = builder.add(arguments[2], arguments[2].type(tap % 2))
            pixels = builder.zext(builder.load(address(tap // 2, index), align=1), wide)
            weight = builder.insert_element(
                total, builder.extract_value(arguments[3], tap), _WORDS.element(0)
            )
            total = builder.add(total, builder.mul(pixels, builder.shuffle_vector(weight, weight, firsts)))
        blended = builder.trunc(builder.lshr(total, ir.Constant(wide, [8] * BLEND_LANES)), narrow)
        builder.store(blended, address(4, arguments[5]), align=1)

    return types.void(upper, lower, types.intp, weights, target, types.intp), build
