"""Remarks on a model whose numbers suggest a slip of units. They refuse nothing: an unusual part may be meant."""

from striation.engine.basics.distributions import typical
from striation.engine.basics.notices import Notice
from striation.engine.inference.rate_uncertainty import RateQuery, rate_uncertainty
from striation.engine.model.definition import Model
from striation.engine.physics.laws.base import MM_PER_RATE_UNIT, MPA_SQRT_M_PER_K_UNIT
from striation.engine.prognosis.belief import start

_DELTA_K = 15.0
_USUAL_RATE = (1e-9, 1e-5)
"""In m a cycle at that ΔK in MPa√m. Steels grow about 2e-8 and aluminium alloys 4e-7, so a slip of 1,000 shows."""
_USUAL_TOUGHNESS = (5.0, 300.0)
_USUAL_LIFE = (100.0, 1e8)


def unit_slips(model: Model) -> list[Notice]:
    return [Notice("check_units", each) for each in (_of_life(model), _of_rate(model), _of_toughness(model)) if each]


def _of_life(model: Model) -> str | None:
    life = start(model).rul().median
    if life is not None and life < _USUAL_LIFE[0]:
        what = "is critical from the start" if life == 0 else f"lives only about {life:.2g} cycles"
        return (
            f"Before any record, this part {what}. Check that stresses are in MPa and not psi or Pa, forces in the "
            "unit named, lengths in mm, and the law's constants in its rate_unit and k_unit."
        )
    if life is None or life > _USUAL_LIFE[1]:
        what = "never fails" if life is None else f"lives about {life:.2g} cycles"
        return (
            f"Before any record, this part {what}. Check that stresses are in MPa and not ksi, lengths in mm and not "
            "inches or metres, and the law's constants in its rate_unit and k_unit."
        )
    return None


def _of_rate(model: Model) -> str | None:
    law = model.growth
    query = RateQuery(growth=law, delta_k=(_DELTA_K / MPA_SQRT_M_PER_K_UNIT[law.k_unit],), stress_ratio=0.0)
    # Below its threshold, or past its toughness, a law has no rate to judge.
    if not (median := rate_uncertainty(query).points[0].sampled.median):
        return None
    rate = median * MM_PER_RATE_UNIT[law.rate_unit] / 1000
    if _USUAL_RATE[0] <= rate <= _USUAL_RATE[1]:
        return None
    return (
        f"At a ΔK of {_DELTA_K:g} MPa√m this law gives {rate:.2g} m a cycle, where metals give about "
        f"{_USUAL_RATE[0]:g} to {_USUAL_RATE[1]:g}. Check that its constants are for the rate_unit "
        f"{law.rate_unit} and the k_unit {law.k_unit}."
    )


def _of_toughness(model: Model) -> str | None:
    given = model.failure.toughness_mpa_sqrt_m
    if given is None or _USUAL_TOUGHNESS[0] <= (toughness := typical(given)) <= _USUAL_TOUGHNESS[1]:
        return None
    return (
        f"The toughness is {toughness:.3g} MPa√m, where metals have about {_USUAL_TOUGHNESS[0]:g} to "
        f"{_USUAL_TOUGHNESS[1]:g}. A value in MPa√mm is 31.6 times that in MPa√m."
    )
