"""Dual numbers for compiled kernels: one run gives a result and its exact derivatives.

A dual number is a value with its slopes along `LANES` weights, which every operation carries
forward by the chain rule, all lanes in a few vector instructions (forward-mode differentiation:
Griewank and Walther, 2008). A kernel is written once, in plain arithmetic. Given floats it runs on
floats; given arrays from `as_duals`, and passed through `lifted`, it runs on dual numbers.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv.castgraph import Conversion
from numba.extending import lower_cast, models, overload, register_model
from numpy.typing import NDArray

LANES = 32
DUAL = np.dtype([("value", np.float64), ("slopes", np.float32, LANES)])
# NumPy code is differentiated by a step of this size along the imaginary axis, which is exact to
# rounding since nothing is subtracted (Squire and Trapp, 1998).
COMPLEX_STEP = 1e-30

# A slope of exactly 0 would let others decay into subnormal numbers, which are very slow.
_LEAST_SLOPE = 1e-14


def as_duals(stepped: NDArray[Any]) -> NDArray[Any]:
    """Turn (lane, ...) complex numbers, or records of them, into (...) dual numbers or records.

    Each lane holds the result of a `COMPLEX_STEP` along one weight.
    """
    names = stepped.dtype.names
    if names:
        table = np.ascontiguousarray(stepped)[..., None].view(complex)
        return as_duals(table).view([(name, DUAL) for name in names])[..., 0]
    duals = np.zeros(stepped.shape[1:], DUAL)
    duals["value"] = stepped[0].real
    duals["slopes"][..., : len(stepped)] = np.moveaxis(stepped.imag, 0, -1) / COMPLEX_STEP
    duals["slopes"] += _LEAST_SLOPE
    return duals


# The type, as Numba and LLVM see it.

intrinsic: Any = extending.intrinsic  # its callers do not pass the first argument


class _DualType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Dual")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


class _DualRecord(types.Record):  # type: ignore[misc]
    """A record whose fields are all dual numbers."""

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype([(name, DUAL) for name in self.fields])


_dual = _DualType()
_SLOPES = ir.VectorType(ir.FloatType(), LANES)
_STRUCT = ir.LiteralStructType([ir.DoubleType(), _SLOPES])
_STRUCT.packed = True

register_model(_DualRecord)(models.RecordModel)


@register_model(_DualType)
class _DualModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _STRUCT)


@lower_cast(types.Number, _DualType)
def _constant(context: Any, builder: Any, given: Any, wanted: Any, number: Any) -> Any:
    value = context.cast(builder, number, given, types.float64)
    return builder.insert_value(_STRUCT(None), value, 0)


def _lifted_type(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        parts = [_lifted_type(part) for part in kind.types]  # type: ignore[attr-defined]
        return types.BaseTuple.from_types(parts, getattr(kind, "instance_class", None))
    if isinstance(kind, types.Array):
        return kind.copy(dtype=_lifted_type(kind.dtype))
    if isinstance(kind, types.Record) and kind.dtype == DUAL:
        return _dual
    if isinstance(kind, types.Record) and kind.dtype[0] == DUAL:
        fields: Any = [(name, {"type": _dual, "offset": kind.offset(name)}) for name in kind.fields]
        return _DualRecord(fields, kind.size, aligned=False)
    return kind


@intrinsic
def lifted(typing_context: Any, given: Any) -> Any:
    """In a kernel, view an array or a tuple of arrays with each `DUAL` as a number."""
    wanted = _lifted_type(given)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, arguments[0])
        same = builder.load(builder.bitcast(slot, context.get_value_type(wanted).as_pointer()))
        context.nrt.incref(builder, wanted, same)
        return same

    return wanted(given), generate


@intrinsic
def _value(typing_context: Any, number: Any) -> Any:
    """Return the value of a dual number or of a plain one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if number == _dual:
            return builder.extract_value(arguments[0], 0)
        return context.cast(builder, arguments[0], number, types.float64)

    return types.float64(number), generate


@intrinsic
def _chain(typing_context: Any, value: Any, by_x: Any, x: Any, by_y: Any, y: Any) -> Any:
    """Apply the chain rule: a value, with the slopes by_x × x's + by_y × y's."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = []
        for kind, partial, number in ((x, *arguments[1:3]), (y, *arguments[3:5])):
            if kind == _dual:
                single = builder.fptrunc(partial, ir.FloatType())
                first = builder.insert_element(_SLOPES(None), single, ir.IntType(32)(0))
                everywhere = ir.VectorType(ir.IntType(32), LANES)(None)
                in_every_lane = builder.shuffle_vector(first, first, everywhere)
                slopes = builder.extract_value(number, 1)
                terms.append(builder.fmul(in_every_lane, slopes, flags=("contract",)))
        slopes = builder.fadd(*terms, flags=("contract",)) if len(terms) == 2 else terms[0]
        return builder.insert_value(builder.insert_value(_STRUCT(None), arguments[0], 0), slopes, 1)

    return _dual(types.float64, types.float64, x, types.float64, y), generate


# The rules of calculus.


def _rule_for(*functions: Any) -> Callable[[Any], Any]:
    """Make a rule the meaning of some functions wherever an argument is a dual number."""

    def of_one(rule: Any) -> Any:
        return lambda x: rule if x == _dual else None

    def of_two(rule: Any) -> Any:
        return lambda x, y: rule if _dual in (x, y) else None

    def register(rule: Any) -> Any:
        choose = of_one(rule) if rule.__code__.co_argcount == 1 else of_two(rule)
        options: Any = {"error_model": "numpy", "forceinline": True}
        for function in functions:
            overload(function, jit_options=options, strict=False)(choose)
        return rule

    return register


@_rule_for(operator.add, operator.iadd)
def _add(x: Any, y: Any) -> Any:
    return _chain(_value(x) + _value(y), 1.0, x, 1.0, y)


@_rule_for(operator.sub, operator.isub)
def _subtract(x: Any, y: Any) -> Any:
    return _chain(_value(x) - _value(y), 1.0, x, -1.0, y)


@_rule_for(operator.mul)
def _multiply(x: Any, y: Any) -> Any:
    return _chain(_value(x) * _value(y), _value(y), x, _value(x), y)


@_rule_for(operator.truediv)
def _divide(x: Any, y: Any) -> Any:
    inverse = 1 / _value(y)
    quotient = _value(x) * inverse
    return _chain(quotient, inverse, x, -quotient * inverse, y)


@_rule_for(operator.pow)
def _power(x: Any, y: Any) -> Any:
    """Raise a dual number to a plain exponent."""
    lower_power = _value(x) ** (y - 1)
    return _chain(lower_power * _value(x), y * lower_power, x, 0.0, 0.0)


@_rule_for(operator.neg)
def _negate(x: Any) -> Any:
    return _chain(-_value(x), -1.0, x, 0.0, 0.0)


@_rule_for(math.sqrt)
def _sqrt(x: Any) -> Any:
    root = math.sqrt(_value(x))
    return _chain(root, 0.5 / root, x, 0.0, 0.0)


@_rule_for(math.exp)
def _exp(x: Any) -> Any:
    value = math.exp(_value(x))
    return _chain(value, value, x, 0.0, 0.0)


@_rule_for(math.expm1)
def _expm1(x: Any) -> Any:
    value = math.expm1(_value(x))
    return _chain(value, value + 1, x, 0.0, 0.0)


@_rule_for(math.log1p)
def _log1p(x: Any) -> Any:
    return _chain(math.log1p(_value(x)), 1 / (1 + _value(x)), x, 0.0, 0.0)


@_rule_for(operator.lt)
def _is_less(x: Any, y: Any) -> Any:
    return _value(x) < _value(y)


@_rule_for(operator.gt)
def _is_greater(x: Any, y: Any) -> Any:
    return _value(x) > _value(y)


@_rule_for(min)
def _least(x: Any, y: Any) -> Any:
    return y if y < x else x


@_rule_for(max)
def _greatest(x: Any, y: Any) -> Any:
    return y if y > x else x
