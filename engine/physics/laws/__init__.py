"""Growth laws. To add one, subclass `Law` and name it in `AnyLaw`."""

from typing import Annotated

from pydantic import Field

from striation.engine.physics.laws.forman import Forman
from striation.engine.physics.laws.mcevily import McEvily
from striation.engine.physics.laws.nasgro import Nasgro
from striation.engine.physics.laws.paris import Paris, TwoStageParis, Walker
from striation.engine.physics.laws.table import TableLaw

AnyLaw = Annotated[Paris | TwoStageParis | Walker | Forman | McEvily | Nasgro | TableLaw, Field(discriminator="law")]
