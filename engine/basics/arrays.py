"""Array types, the numba decorators, and elementary functions that vectorise.

numba calls the C library's `exp` and `log` one element at a time. The polynomials here are inlined instead,
so that a loop which uses them compiles to SIMD instructions. Their relative error is under 1e-12.

The compiler is never free to fuse a product and a sum; `fma` says where. A kernel that others call is compiled anew
within each of them, and whichever copy is loaded first serves the process, so all copies must round alike.
"""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.extending import intrinsic
from numpy.typing import NDArray

from striation.engine.basics import kernel_cache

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
# The coefficients of polynomials, from the highest power down.
_EXP_EVEN, _EXP_ODD = (tuple(1 / math.factorial(k) for k in range(top, -1, -2)) for top in (10, 9))
_ATANH_EVEN, _ATANH_ODD = (2 / 13, 2 / 9, 2 / 5, 2.0), (0.137, 2 / 11, 2 / 7, 2 / 3)
_EXP2_SINGLE = tuple(np.float32(math.log(2) ** k / math.factorial(k)) for k in range(7, -1, -1))
_LOG2_SINGLE = tuple(map(np.float32, (0.4317177, 0.5767153, 0.96179876, 2.88539008)))


def _compiler(*liberties: str, **options: bool) -> Callable[[_Function], _Function]:
    def decorate(function: _Function) -> _Function:
        # No kernel is passed as a value, and the entry for that would add a tenth to the first start.
        jit = numba.njit(error_model="numpy", fastmath=set(liberties), no_cfunc_wrapper=True, **options)
        dispatcher = jit(function)
        kernel_cache.attach(dispatcher, __file__)
        return cast(_Function, dispatcher)

    return decorate


def kernel(function: _Function) -> _Function:
    """Compile a loop over samples. It keeps the interpreter lock, since handing that over costs more than the loop."""
    return _compiler("nsz")(function)


def long_kernel(function: _Function) -> _Function:
    """Compile many loops in one, during which other threads run."""
    return _compiler("nsz", nogil=True)(function)


def summing_kernel(function: _Function) -> _Function:
    """Compile a loop that sums over samples, which vectorises only if the sum may be reordered.

    Its copies may differ in that order, so call it from Python alone, or from one kernel alone.
    """
    return _compiler("nsz", "reassoc", "nnan")(function)


def inlined(function: _Function) -> _Function:
    """Compile a scalar function for use inside kernels."""
    return _compiler("nsz", forceinline=True)(function)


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


@cache
def _has_fma(triple: str, processor: str, features: str) -> bool:
    """Whether LLVM has an instruction for it on this target. Otherwise it calls a library, a hundred times slower."""
    probe = """declare double @llvm.fma.f64(double, double, double)
        define double @probe(double %x) {
            %y = call double @llvm.fma.f64(double %x, double %x, double %x)
            ret double %y
        }"""
    machine = llvm.Target.from_triple(triple).create_target_machine(processor, features)
    return re.search(r"\b_?fma\b", machine.emit_assembly(llvm.parse_assembly(probe))) is None


def _fused(typing_context: Any, factor: Any, other: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if _has_fma(*context.codegen().magic_tuple()):
            return builder.fma(*arguments)
        return builder.fadd(builder.fmul(*arguments[:2]), arguments[2])

    return factor(factor, factor, factor), generate


fma: Callable[[float, float, float], float] = intrinsic(_fused)
"""a × b + c, in the precision of a. It is rounded once, or twice on a processor without FMA."""


@inlined
def _polynomial(x: float, coefficients: tuple[Any, ...]) -> float:
    total: float = coefficients[0]
    for coefficient in coefficients[1:]:
        total = fma(total, x, coefficient)
    return total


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
    return fma(x, _polynomial(x * x, _EXP_ODD), _polynomial(x * x, _EXP_EVEN))


@inlined
def atanh_ratio(g: float) -> float:
    """2 atanh(f)/f, from g = f², for f within ±0.172. Times f = (x − 1)/(x + 1), it is ln x."""
    return fma(g, _polynomial(g * g, _ATANH_ODD), _polynomial(g * g, _ATANH_EVEN))


@inlined
def exp1(x: float) -> float:
    """e^x, held between e^−700 and e^700."""
    x = lesser(greater(x, -700.0), 700.0)
    shifted = fma(x, 1.0 / _LN2, _ROUNDER)
    r = fma(shifted - _ROUNDER, -_LN2, x)
    return _float_of(bits_of(exp_near_zero(r)) + (bits_of(shifted) << 52))


@inlined
def log1(x: float) -> float:
    """ln x, with x held above 1e-300 so that a rate of zero stays a finite logarithm."""
    bits = bits_of(greater(x, TINY))
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _float_of(bits - (exponent << 52))
    f = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(f, atanh_ratio(f * f), (_float_of(exponent + _ROUNDER_BITS) - _ROUNDER) * _LN2)


@inlined
def exp2_single(x: Any) -> Any:
    """2^x in single precision, which has twice the lanes, for x within ±120."""
    shifted = x + single(12582912.0)
    r = x - (shifted - single(12582912.0))
    series = _polynomial(r, _EXP2_SINGLE)
    return _single_of(np.int32(_bits_of_single(series) + np.int32(_bits_of_single(shifted) << 23)))


@inlined
def log2_one_minus_single(x: Any) -> Any:
    """log2(1 − x) in single precision, for x below 1, keeping the digits of a small x."""
    bits = _bits_of_single(single(1.0) - x)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> 23)
    excess = -x if exponent == 0 else _single_of(np.int32(bits - np.int32(exponent << 23))) - single(1.0)
    f = excess / (excess + single(2.0))
    return fma(f, _polynomial(f * f, _LOG2_SINGLE), single(exponent))


@inlined
def sin1(x: float) -> float:
    """sin x, for x within ±π/2."""
    g = x * x
    tail = 1 - g * (1 / 110) * (1 - g * (1 / 156) * (1 - g * (1 / 210) * (1 - g * (1 / 272))))
    return x * (1 - g * (1 / 6) * (1 - g * (1 / 20) * (1 - g * (1 / 42) * (1 - g * (1 / 72) * tail))))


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
        out[i] = sin1(x[i])
    return out


def elementwise(function: Callable[[Array], Array], x: Values) -> Array:
    """A kernel of one flat array, applied to a number or an array of any shape."""
    array = np.asarray(x, dtype=np.float64)
    if not array.flags.carray:
        array = np.array(array, order="C")
    return function(array) if array.ndim == 1 else function(array.ravel()).reshape(array.shape)


def exp(x: Values) -> Array:
    """`exp1` of each element."""
    return elementwise(_exp, x)


def log(x: Values) -> Array:
    """`log1` of each element."""
    return elementwise(_log, x)


def sin(x: Values) -> Array:
    """`sin1` of each element."""
    return elementwise(_sin, x)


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
