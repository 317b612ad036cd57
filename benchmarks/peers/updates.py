"""Updates and prognoses by whichever Striation this Python has: today's, or the first release's."""

import json
import sys
import time

from striation.engine import Model, Record, start


def main(model, streams):
    """For each stream of records, the mean seconds of an update and prognosis, and the last median life."""
    first, results = start(Model.model_validate(model)), []
    # The first pass loads the kernels.
    for stream in streams * 2:
        belief, records, began = first, [Record.model_validate(each) for each in stream], time.process_time()
        for record in records:
            belief = belief.update(record)
            prognosis = belief.prognosis()
        results.append(((time.process_time() - began) / len(records), prognosis.rul.median))
    return results[len(streams) :]


if __name__ == "__main__":
    json.dump(main(**json.load(sys.stdin)), sys.stdout)
