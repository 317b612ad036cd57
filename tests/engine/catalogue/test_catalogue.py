import math

import pytest

from striation.engine import Model, simulate, start
from striation.engine.catalogue import list_catalogue, ready_template
from tests.engine.models import fed
from tests.engine.physics import formulas
from tests.engine.physics.reference_cases import NASGRO_2024, NASGRO_7075, WALKER

NAMES = [entry.name for entry in list_catalogue().templates]


def model_from(name, **sections):
    return Model.model_validate(ready_template(name).model | sections)


@pytest.mark.parametrize("name", NAMES)
def test_a_ready_template_follows_a_crack_drawn_from_its_own_prior(name):
    model = model_from(name, estimator={"samples": 512})
    truth = simulate(model, 0)
    belief = fed(model, [truth.record(int(share * truth.life)) for share in (0.3, 0.5, 0.7)])
    assert belief.cycle + belief.rul().median == pytest.approx(truth.life, rel=0.25)


def test_karandikars_template_has_the_exact_prior_rul():
    law = ready_template("karandikar-fuselage").model["growth"] | {"scatter": None}
    rul = start(model_from("karandikar-fuselage", growth=law)).rul()
    assert (rul.r99, rul.r95, rul.median) == pytest.approx((209.8, 300.6, 1582), rel=0.03)


@pytest.mark.parametrize(
    ("name", "law", "k1c"),
    [
        ("al-2024-t3-nasgro", NASGRO_2024 | {"kc": 33}, 33),
        ("al-7075-t651-nasgro", NASGRO_7075 | {"kc": 30.8}, 30.8),
        ("al-2024-t3-walker", WALKER, 33),
    ],
)
def test_a_materials_median_life_is_that_of_its_reference_constants(name, law, k1c):
    growth = ready_template(name).model["growth"] | {"scatter": None}
    belief = start(model_from(name, growth=growth, geometry={"kind": "center_crack"}))
    expected = formulas.life(law, lambda a: 100 * math.sqrt(math.pi * a), 0.1, 3, 1e3 * (k1c / 100) ** 2 / math.pi)
    assert belief.rul().median == pytest.approx(expected, rel=5e-3)


def test_changing_a_templates_model_leaves_the_catalogue_as_it_was():
    ready_template("neerukatti-lug-joint").model["geometry"]["path"].clear()
    assert len(ready_template("neerukatti-lug-joint").model["geometry"]["path"]) == 2
