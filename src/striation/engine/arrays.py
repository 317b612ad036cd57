"""Array types, the numba decorators, and elementary functions that vectorise.

numba calls the C library's `exp` and `log` one element at a time. The polynomials here are inlined instead,
so that a loop which uses them compiles to SIMD instructions. Their relative error is under 1e-12.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Values = float | Array
"""One number for all samples, or one for each."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

TINY = 1e-300
_LN2 = 0.6931471805599453
_ROUNDER = 6755399441055744.0  # 1.5 × 2^52: adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = 0x4338000000000000
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def _compiler(*liberties: str, **options: bool) -> Callable[[_Function], _Function]:
    decorate = numba.njit(cache=True, error_model="numpy", fastmath=set(liberties), **options)
    return cast(Callable[[_Function], _Function], decorate)


def kernel(function: _Function) -> _Function:
    """Compile a loop over samples. It keeps the interpreter lock, since handing that over costs more than the loop."""
    return _compiler("contract", "nsz")(function)


def long_kernel(function: _Function) -> _Function:
    """Compile many loops in one, during which other threads run."""
    return _compiler("contract", "nsz", nogil=True)(function)


def summing_kernel(function: _Function) -> _Function:
    """Compile a loop that sums over samples, which vectorises only if the sum may be reordered."""
    return _compiler("contract", "nsz", "reassoc", "nnan")(function)


def inlined(function: _Function) -> _Function:
    """Compile a scalar function for use inside kernels."""
    return _compiler("contract", "nsz", forceinline=True)(function)


def _reinterpreter(source: Any, target: Any) -> Any:
    def typer(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(typer)


bits_of: Callable[[float], int] = _reinterpreter(numba.float64, numba.int64)
_float_of: Callable[[int], float] = _reinterpreter(numba.int64, numba.float64)
_bits_of_single: Callable[[Any], Any] = _reinterpreter(numba.float32, numba.int32)
_single_of: Callable[[Any], Any] = _reinterpreter(numba.int32, numba.float32)
single: Any = np.float32


@inlined
def lesser(a: float, b: float) -> float:
    """`min`, as one instruction. Gives `b` where `a` is NaN."""
    return a if a < b else b


@inlined
def greater(a: float, b: float) -> float:
    """`max`, as one instruction. Gives `b` where `a` is NaN."""
    return a if a > b else b


@inlined
def exp_near_zero(x: float) -> float:
    """e^x for x within ±0.35."""
    x2 = x * x
    even = 1.0 + x2 * (1 / 2 + x2 * (1 / 24 + x2 * (1 / 720 + x2 * (1 / 40320 + x2 * (1 / 3628800)))))
    return even + x * (1.0 + x2 * (1 / 6 + x2 * (1 / 120 + x2 * (1 / 5040 + x2 * (1 / 362880)))))


@inlined
def atanh_ratio(g: float) -> float:
    """2 atanh(f)/f, from g = f², for f within ±0.172. Times f = (x − 1)/(x + 1), it is ln x."""
    g2 = g * g
    return 2.0 + g2 * (2 / 5 + g2 * (2 / 9 + g2 * (2 / 13))) + g * (2 / 3 + g2 * (2 / 7 + g2 * (2 / 11 + g2 * 0.137)))


@inlined
def exp1(x: float) -> float:
    """e^x, held between e^−700 and e^700."""
    x = lesser(greater(x, -700.0), 700.0)
    shifted = x * (1.0 / _LN2) + _ROUNDER
    r = x - (shifted - _ROUNDER) * _LN2
    return _float_of(bits_of(exp_near_zero(r)) + (bits_of(shifted) << 52))


@inlined
def log1(x: float) -> float:
    """ln x, with x held above 1e-300 so that a rate of zero stays a finite logarithm."""
    bits = bits_of(greater(x, TINY))
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _float_of(bits - (exponent << 52))
    f = (mantissa - 1.0) / (mantissa + 1.0)
    return (_float_of(exponent + _ROUNDER_BITS) - _ROUNDER) * _LN2 + f * atanh_ratio(f * f)


@inlined
def exp2_single(x: Any) -> Any:
    """2^x in single precision, which has twice the lanes, for x within ±120."""
    shifted = x + single(12582912.0)
    r = x - (shifted - single(12582912.0))
    tail = single(0.00961813) + r * (single(0.00133336) + r * (single(0.00015404) + r * single(0.00001525)))
    series = single(1.0) + r * (single(0.69314718) + r * (single(0.24022651) + r * (single(0.05550411) + r * tail)))
    return _single_of(np.int32(_bits_of_single(series) + np.int32(_bits_of_single(shifted) << 23)))


@inlined
def log2_one_minus_single(x: Any) -> Any:
    """log2(1 − x) in single precision, for x below 1, keeping the digits of a small x."""
    bits = _bits_of_single(single(1.0) - x)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> 23)
    excess = -x if exponent == 0 else _single_of(np.int32(bits - np.int32(exponent << 23))) - single(1.0)
    f = excess / (excess + single(2.0))
    g = f * f
    return single(exponent) + f * (
        single(2.88539008) + g * (single(0.96179876) + g * (single(0.5767153) + g * single(0.4317177)))
    )


@kernel
def _exp(x: Array) -> Array:
    out = np.empty(x.size)
    for i in range(x.size):
        out[i] = exp1(x[i])
    return out


@kernel
def _log(x: Array) -> Array:
    out = np.empty(x.size)
    for i in range(x.size):
        out[i] = log1(x[i])
    return out


@kernel
def _sin(x: Array) -> Array:
    out = np.empty(x.size)
    for i in range(x.size):
        g = x[i] * x[i]
        tail = 1 - g * (1 / 110) * (1 - g * (1 / 156) * (1 - g * (1 / 210) * (1 - g * (1 / 272))))
        out[i] = x[i] * (1 - g * (1 / 6) * (1 - g * (1 / 20) * (1 - g * (1 / 42) * (1 - g * (1 / 72) * tail))))
    return out


def _elementwise(function: Callable[[Array], Array], x: Values) -> Array:
    array = np.asarray(x, dtype=np.float64)
    if not array.flags.carray:
        array = np.array(array, order="C")
    return function(array) if array.ndim == 1 else function(array.ravel()).reshape(array.shape)


def exp(x: Values) -> Array:
    """`exp1` of each element."""
    return _elementwise(_exp, x)


def log(x: Values) -> Array:
    """`log1` of each element."""
    return _elementwise(_log, x)


def sin(x: Values) -> Array:
    """The sine of each element, for angles within ±π/2."""
    return _elementwise(_sin, x)


def dense(values: Values, count: int) -> Array:
    """One value for each of `count` samples, as kernels take them."""
    if isinstance(values, np.ndarray) and values.shape == (count,):
        return values
    each = np.empty(count)
    each[:] = values
    return each


def over_samples(loop: Callable[..., Array], *constants: Values) -> Callable[[Array, Array], Array]:
    """A kernel of flat arrays, as a function of its first two. They broadcast with the constants, as in NumPy."""
    laid_out: dict[tuple[tuple[int, ...], ...], tuple[tuple[int, ...], list[Array]]] = {}

    def call(first: Array, second: Array) -> Array:
        if (known := laid_out.get(key := (first.shape, second.shape))) is None:
            shape = np.broadcast_shapes(*key, *map(np.shape, constants))
            known = laid_out[key] = shape, [_flat(each, shape) for each in constants]
        shape, flat = known
        return loop(_flat(first, shape), _flat(second, shape), *flat).reshape(shape)

    return call


def _flat(values: Values, shape: tuple[int, ...]) -> Array:
    if isinstance(values, np.ndarray) and values.size == math.prod(shape) and values.flags.carray:
        return values.reshape(-1)
    return np.full(shape, values, np.float64).reshape(-1)
