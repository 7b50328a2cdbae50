"""A numba type for eight complex numbers that are computed as one, in vector registers.

With it the solver runs at the processor's width, which numba's own vectoriser does not reach on
short loops. Nothing is reordered, so results do not depend on how a function was inlined or cached.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from distinv.borehole.simulator.compiling import entry_point
from distinv.common.arrays import Floats

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
Parts = tuple[Any, Any]  # real and imaginary vectors; the second is None if it is known to be zero


class _Lanes(types.Type):
    pass


COMPLEX, REAL = _Lanes("complex lanes"), _Lanes("real lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _PAIR if kind == COMPLEX else _VECTOR)


def _constant(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * WIDTH)


def _spread(code: Any, scalar: Any) -> Any:
    first = code.insert_element(_constant(0.0), scalar, ir.IntType(32)(0))
    return code.shuffle_vector(
        first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    )


def _call(code: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    return code.call(
        cgutils.get_or_insert_function(code.module, kind, f"llvm.{name}.v{WIDTH}f64"), vectors
    )


def _parts(context: Any, code: Any, value: Any, kind: Any) -> Parts:
    if kind == COMPLEX:
        return code.extract_value(value, 0), code.extract_value(value, 1)
    if isinstance(kind, types.Complex):
        return tuple(_spread(code, code.extract_value(value, part)) for part in (0, 1))
    return value if kind == REAL else _spread(
        code, context.cast(code, value, kind, types.float64)
    ), None


def _packed(code: Any, real: Any, imaginary: Any) -> Any:
    if imaginary is None:
        return real
    return code.insert_value(code.insert_value(ir.Constant(_PAIR, None), real, 0), imaginary, 1)


def _operation(formula: Callable[..., Parts], *kinds: Any) -> tuple[Any, Any]:
    """An intrinsic's signature and code. The result is complex if an operand is."""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        return _packed(code, *formula(code, *(_parts(context, code, *each) for each in operands)))

    is_complex = any(kind == COMPLEX or isinstance(kind, types.Complex) for kind in kinds)
    return (COMPLEX if is_complex else REAL)(*kinds), generate


def _add(code: Any, a: Parts, b: Parts) -> Parts:
    return code.fadd(a[0], b[0]), code.fadd(a[1], b[1]) if a[1] and b[1] else a[1] or b[1]


def _subtract(code: Any, a: Parts, b: Parts) -> Parts:
    return _add(code, a, (code.fneg(b[0]), b[1] and code.fneg(b[1])))


def _multiply(code: Any, a: Parts, b: Parts) -> Parts:
    if a[1] and b[1]:
        return (
            _call(code, "fmuladd", a[0], b[0], code.fneg(code.fmul(a[1], b[1]))),
            _call(code, "fmuladd", a[0], b[1], code.fmul(a[1], b[0])),
        )
    a, b = (a, b) if a[1] else (b, a)
    return code.fmul(a[0], b[0]), a[1] and code.fmul(a[1], b[0])


def _norm(code: Any, a: Parts) -> Any:
    return _call(code, "fmuladd", a[0], a[0], code.fmul(a[1], a[1]))


def _inverse(code: Any, a: Parts) -> Parts:
    return _multiply(
        code, (a[0], code.fneg(a[1])), (code.fdiv(_constant(1.0), _norm(code, a)), None)
    )


def _root(code: Any, a: Parts) -> Parts:
    modulus, half = _call(code, "sqrt", _norm(code, a)), _constant(0.5)
    real = _call(code, "sqrt", code.fmul(half, code.fadd(modulus, a[0])))
    return real, code.fdiv(code.fmul(half, a[1]), real)


def _zero_beyond(code: Any, a: Parts, measure: Parts, limit: Parts) -> Parts:
    is_kept = code.fcmp_ordered("<", measure[0], limit[0])
    return code.select(is_kept, a[0], _constant(0.0)), code.select(is_kept, a[1], _constant(0.0))


def _define(symbols: tuple[Any, ...], formula: Callable[..., Parts]) -> None:
    def typer(a: Any, b: Any) -> Any:
        is_ours = isinstance(a, _Lanes) or isinstance(b, _Lanes)
        return _operation(formula, a, b)[0] if is_ours else None

    for symbol in symbols:
        type_callable(symbol)(lambda context: lambda a, b: typer(a, b))
        for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(symbol, *kinds)(_operation(formula)[1])


_define((operator.add, operator.iadd), _add)
_define((operator.sub, operator.isub), _subtract)
_define((operator.mul, operator.imul), _multiply)


@intrinsic
def spread(context: Any, scalar: Any) -> Any:
    return _operation(lambda code, a: a, scalar)


@intrinsic
def inverse(context: Any, a: Any) -> Any:
    return _operation(_inverse, a)


@intrinsic
def root(context: Any, a: Any) -> Any:
    """The principal root, away from the negative real axis."""
    return _operation(_root, a)


@intrinsic
def zero_beyond(context: Any, a: Any, measure: Any, limit: Any) -> Any:
    """`a` where the real part of `measure` is below `limit`, and zero elsewhere."""
    return _operation(_zero_beyond, a, measure, limit)


@intrinsic
def total(context: Any, a: Any) -> Any:
    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        sums = []
        for vector in _parts(context, code, values[0], COMPLEX):
            for shift in (4, 2, 1):
                order = [(lane + shift) % WIDTH for lane in range(WIDTH)]
                mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order)
                vector = code.fadd(vector, code.shuffle_vector(vector, vector, mask))
            sums.append(code.extract_element(vector, ir.IntType(32)(0)))
        return cgutils.pack_struct(code, sums)

    return types.complex128(a), generate


def _address(context: Any, code: Any, signature: Any, values: Any, kind: Any) -> Any:
    array_kind, index_kind = signature.args[:2]
    array = context.make_array(array_kind)(context, code, values[0])
    indices = zip(cgutils.unpack_tuple(code, values[1]), index_kind, strict=True)
    index = [*(context.cast(code, *each, types.intp) for each in indices), cgutils.intp_t(0)]
    pointer = cgutils.get_item_pointer(context, code, array_kind, array, index)
    return code.bitcast(pointer, (_PAIR if kind == COMPLEX else _VECTOR).as_pointer())


def _loader(kind: _Lanes) -> Any:
    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        return code.load(_address(context, code, signature, values, kind), align=8)

    return intrinsic(lambda context, array, index: (kind(array, index), generate))


get, get_real = _loader(COMPLEX), _loader(REAL)


@intrinsic
def put(context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        code.store(values[2], _address(context, code, signature, values, value), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@entry_point(error_model="numpy")
def _every_operation(values: Floats) -> complex:
    a, b = get(values, (0,)), get_real(values, (1,))
    put(values, (2,), zero_beyond(root(a) * b + inverse(a) - spread(1j), a, 4.5))
    return total(get(values, (2,)))


def require_sound() -> None:
    """Raise unless compiled code agrees with NumPy."""
    values = np.arange(1.0, 1 + 6 * WIDTH).reshape(3, 2 * WIDTH)
    a, b = values[0, :WIDTH] + 1j * values[0, WIDTH:], values[1, :WIDTH]
    expected = (np.sqrt(a) * b + 1 / a - 1j)[a.real < 4.5].sum()
    if not np.isclose(_every_operation(values), expected, rtol=1e-12):
        raise ArithmeticError("The vector type computes wrongly.")
