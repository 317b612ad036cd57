"""Fleet learning: from other panels' records, the prior for a new panel.

1. `readings` puts each panel's readings on one clock and one scale, and drops the wild ones.
2. `knots` pools them into a few points, between which the growth clearly exceeds the noise.
3. `intervals` compares each stretch between knots with the law: ln(the law's cycles / the cycles taken).
4. `mixed` explains that by the law's constants, each panel's own departure from them, a curve that all panels
   share, scatter, and noise. `spreads` integrates over how large each of those is.
5. `predictive` writes what this says of a panel not yet seen as a model.
"""

from striation.engine.learning.fleet import learn
from striation.engine.learning.readings import PanelHistory

__all__ = ["PanelHistory", "learn"]
