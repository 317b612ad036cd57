from dataclasses import replace

import numpy as np
import pytest

from striation.engine import start
from striation.engine.prognosis.belief import samples_of
from striation.engine.prognosis.summaries import cycles_survived, sample_notices
from tests.engine.models import fuselage


def test_a_life_that_is_not_a_number_counts_as_failed_and_is_warned_of():
    sound = samples_of(start(fuselage()))
    spoilt = replace(sound, rul=np.where(np.arange(sound.rul.size) % 50 == 0, np.nan, sound.rul))
    r99, r95 = cycles_survived(spoilt, (0.99, 0.95))
    assert r99 == 0 < r95 < cycles_survived(sound, (0.95,))[0]
    assert spoilt.undefined == pytest.approx(0.02, abs=0.001)
    assert [each.code for each in sample_notices(spoilt, 0.0, ())] == ["lives_undefined"]
    assert sample_notices(sound, 0.0, ()) == []
