"""prog_server on loopback, with the vectorised panel and a closed-form predictor.

python -m benchmarks.peers.progpy_server PORT
"""

import logging
import sys

import numpy as np
import prog_server
from progpy.predictors import Predictor
from progpy.uncertain_data import ScalarData

from benchmarks.peers.progpy_panel import Filter, Panel


class ClosedForm(Predictor):
    def predict(self, state, _loading=None, t0=0.0):
        cycles = self.model.cycles_left({key: np.array(state.key(key)) for key in self.model.states})
        r95, r99, median = np.maximum(np.quantile(cycles, (0.05, 0.01, 0.5)), 0.0).tolist()
        return None, None, None, None, None, ScalarData({"r95": r95, "r99": r99, "median": median})


if __name__ == "__main__":
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # The service keeps no access log either.
    prog_server.run(
        host="127.0.0.1",
        port=int(sys.argv[1]),
        models={"Panel": Panel},
        state_estimators={"Filter": Filter},
        predictors={"ClosedForm": ClosedForm},
    )
