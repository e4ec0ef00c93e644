"""Eight float32 values as one register, for kernels: the octave bands, or eight segments tested at once.

numba vectorises loops only when it sees fit, and never keeps an array in registers. These are LLVM's own vectors,
which it maps to whatever the processor has. Arithmetic and `<` work on them, and mix with plain numbers.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from noisemap.propagation.jit.compiler import inline

LANES = 8
Vec = Any  # exists only inside kernels
Mask = Any

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS, _BITS = (ir.VectorType(element, LANES) for element in (_FLOAT, _INT, ir.IntType(1)))
_FAST = ("contract", "nsz")


def _register(name: str, llvm_type: Any) -> Any:
    kind: Any = type(name, (types.Type,), {"__module__": __name__})
    globals()[name] = kind  # the disk cache pickles types by name

    @register_model(kind)
    class Model(models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, numba_type: Any) -> None:
            super().__init__(manager, numba_type, llvm_type)

    return kind(name)


_VEC, _MASK = _register("_VecType", _FLOATS), _register("_MaskType", _BITS)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return a vector as it is, and a number in every lane."""
    if kind in (_VEC, _MASK):
        return value
    empty = ir.Constant(_FLOATS, ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, types.float32), _INT(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_INTS, [0] * LANES))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        spread = (_spread(context, builder, *pair) for pair in zip(values, signature.args, strict=True))
        return emit(builder, *spread)

    return lower


def _operator(function: Any, result: Any, emit: Callable[..., Any], operand: Any = _VEC) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, types.Number) for kind in (a, b))
        return result if fits and operand in (a, b) else None

    type_callable(function)(lambda context: typer)
    for kinds in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(function, *kinds)(_lowering(emit))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _operator(_function, _VEC, lambda builder, a, b, name=_instruction: getattr(builder, name)(a, b, flags=_FAST))
_operator(operator.lt, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_operator(operator.gt, _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
for _name in ("and_", "or_", "xor"):
    _operator(getattr(operator, _name), _MASK, lambda builder, a, b, name=_name: getattr(builder, name)(a, b), _MASK)


def _call(builder: Any, name: str, result: Any, *values: Any, **options: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values, **options)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), _FLOATS.as_pointer())


def _load(typing: Any, array: Any, start: Any) -> Any:
    """Return eight values of a contiguous float32 array, counting as if it were flat."""
    assert array.dtype == types.float32 and array.layout == "C"
    return _VEC(array, start), lambda context, builder, *call: builder.load(_address(context, builder, *call), align=4)


def _store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    assert array.dtype == types.float32 and array.layout == "C"

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(array, start, _VEC), lower


def _splat(typing: Any, value: Any) -> Any:
    return _VEC(value), _lowering(lambda builder, vector: vector)


def _where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    return _VEC(mask, a, b), _lowering(lambda builder, *values: builder.select(*values))


def _sqrt(typing: Any, a: Any) -> Any:
    return _VEC(a), _lowering(lambda builder, vector: _call(builder, "llvm.sqrt.v8f32", _FLOATS, vector))


def _total(typing: Any, a: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        return _call(builder, "llvm.vector.reduce.fadd.v8f32", _FLOAT, _FLOAT(0), vector, fastmath=("reassoc", "nsz"))

    return types.float32(a), _lowering(emit)


def _bits(typing: Any, mask: Any) -> Any:
    """Return the mask as an integer, with the first lane in the lowest bit."""
    emit = _lowering(lambda builder, lanes: builder.zext(builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(64)))
    return types.int64(mask), emit


def _count_of(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(64)))

    return types.int64(mask), _lowering(emit)


def _shifted(typing: Any, a: Any) -> Any:
    """Return 2ⁿ for a whole n, given as a float."""

    def emit(builder: Any, power: Any) -> Any:
        biased = builder.add(builder.fptosi(power, _INTS), ir.Constant(_INTS, [127] * LANES))
        return builder.bitcast(builder.shl(biased, ir.Constant(_INTS, [23] * LANES)), _FLOATS)

    return _VEC(a), _lowering(emit)


def _truncated(typing: Any, a: Any) -> Any:
    return _VEC(a), _lowering(lambda builder, vector: builder.sitofp(builder.fptosi(vector, _INTS), _FLOATS))


load, store, splat, where, sqrt, total, bits, count_of, _power_of_two, _whole = map(
    intrinsic, (_load, _store, _splat, _where, _sqrt, _total, _bits, _count_of, _shifted, _truncated)
)


def constant(values: Iterable[float]) -> Callable[[], Vec]:
    """Return a function that gives these eight values inside a kernel."""
    lanes = ir.Constant(_FLOATS, [float(np.float32(value)) for value in values])
    made: Callable[[], Vec] = intrinsic(lambda typing: (_VEC(), lambda *_: lanes))
    return made


@inline
def maximum(a: Vec, b: Vec | float) -> Vec:
    return where(a > b, a, b)


@inline
def minimum(a: Vec, b: Vec | float) -> Vec:
    return where(a < b, a, b)


@inline
def exp_neg(x: Vec) -> Vec:
    """Return exp(−x) for x ≥ 0, to 1 part in 10,000. It stops falling at 2⁻⁶⁰, so nothing becomes a slow denormal."""
    power = minimum(x * 1.442695, 60.0)
    whole = _whole(power + 0.5)
    rest = (whole - power) * 0.6931472
    return _power_of_two(0.0 - whole) * (1 + rest * (1 + rest * (0.5 + rest * (1 / 6 + rest * (1 / 24)))))
