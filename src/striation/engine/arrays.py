"""Array types, the numba decorators, and elementary functions that vectorise.

numba calls the C library's `exp` and `log` one element at a time. The polynomials here are inlined instead,
so that a loop which uses them compiles to SIMD instructions. Their relative error is under 1e-12.
"""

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
    decorate = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=set(liberties), **options)
    return cast(Callable[[_Function], _Function], decorate)


def kernel(function: _Function) -> _Function:
    """Compile a loop over samples."""
    return _compiler("contract", "nsz")(function)


def summing_kernel(function: _Function) -> _Function:
    """Compile a loop that sums over samples, which vectorises only if the sum may be reordered."""
    return _compiler("contract", "nsz", "reassoc")(function)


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


@inlined
def lesser(a: float, b: float) -> float:
    """`min`, as one instruction. Gives `b` where `a` is NaN."""
    return a if a < b else b


@inlined
def greater(a: float, b: float) -> float:
    """`max`, as one instruction. Gives `b` where `a` is NaN."""
    return a if a > b else b


@inlined
def exp1(x: float) -> float:
    """e^x, held between e^−700 and e^700."""
    x = lesser(greater(x, -700.0), 700.0)
    shifted = x * (1.0 / _LN2) + _ROUNDER
    r = x - (shifted - _ROUNDER) * _LN2
    r2 = r * r
    even = 1.0 + r2 * (1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800)))))
    odd = 1.0 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * (1 / 362880))))
    return _float_of(bits_of(even + r * odd) + (bits_of(shifted) << 52))


@inlined
def log1(x: float) -> float:
    """ln x, with x held above 1e-300 so that a rate of zero stays a finite logarithm."""
    bits = bits_of(greater(x, TINY))
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _float_of(bits - (exponent << 52))
    f = (mantissa - 1.0) / (mantissa + 1.0)
    g = f * f
    series = 2.0 + g * (
        2 / 3 + g * (2 / 5 + g * (2 / 7 + g * (2 / 9 + g * (2 / 11 + g * (2 / 13 + g * 0.137)))))
    )
    return (_float_of(exponent + _ROUNDER_BITS) - _ROUNDER) * _LN2 + f * series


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
        out[i] = x[i] * (
            1 - g * (1 / 6) * (1 - g * (1 / 20) * (1 - g * (1 / 42) * (1 - g * (1 / 72) * tail)))
        )
    return out


def _elementwise(function: Callable[[Array], Array], x: Values) -> Array:
    array = np.asarray(x, dtype=np.float64)
    return function(array.ravel()).reshape(array.shape)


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
    return np.full(count, values, dtype=np.float64)
