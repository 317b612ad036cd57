"""How much memory the engine's work on one belief takes, told before any of it is taken."""

from weakref import WeakKeyDictionary

from striation.engine.inference.context import Context
from striation.engine.physics.spectrum import Spectrum
from striation.engine.physics.usage import ScheduledOverloads

# The numbers in memory for each sample, at the peak of an update or a forecast. A test holds them to a measurement.
_ALWAYS, _PER_PARAMETER, _PER_OVERLOAD = 110, 5, 18
_PER_LEVEL, _PER_LEVEL_OF_A_POWER_LAW = 30, 5
_RANDOM_OVERLOADS = 80
_RETARDED_BLOCKS = 100
"""For the table of their pace, while it grows."""
_UNDER_DECLARED = WeakKeyDictionary[Context, int]()


def working_bytes(context: Context, load: Spectrum | None = None) -> int:
    """For work under the declared load, and under this one."""
    if load is not None:
        return _estimated(context, load)
    if (known := _UNDER_DECLARED.get(context)) is None:
        known = _UNDER_DECLARED[context] = _estimated(context, None)
    return known


def _estimated(context: Context, load: Spectrum | None) -> int:
    model = context.model
    levels = max(context.typical.load.share.size, 0 if load is None else load.share.size)
    is_plain = model.growth.is_power and model.retardation is None
    numbers = _ALWAYS + _PER_PARAMETER * context.prior.size
    numbers += levels * (_PER_LEVEL_OF_A_POWER_LAW if is_plain else _PER_LEVEL)
    if model.retardation is not None and (context.typical.load.period or (load is not None and load.period)):
        numbers += _RETARDED_BLOCKS
    if (overloads := model.future.overloads) is not None:
        count = len(overloads.cycles) if isinstance(overloads, ScheduledOverloads) else _RANDOM_OVERLOADS
        numbers += _PER_OVERLOAD * count
    return 8 * numbers * model.estimator.samples
