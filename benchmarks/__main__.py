"""Run the product and its peers in turn, and print each ratio beside its target.

The exit status is 1 if a target is missed, and 2 if a benchmark could not give its figures.
"""

import argparse
import importlib
import signal
import sys
import time
import traceback

from benchmarks import report

BENCHMARKS = {
    "paths": ("engine.estimators:paths", "`paths` against plain NumPy"),
    "ibis": ("engine.estimators:ibis", "`particles` against the particles package"),
    "progpy": ("engine.estimators:progpy", "`particles` against ProgPy"),
    "progpy_plate": ("engine.estimators:progpy_plate", "the same on a finite plate with loads"),
    "gateway_loads": ("engine.gateway_loads:gateway_loads", "a finite plate and loads, against the first release"),
    "scatter": ("engine.physics:scatter", "an update with scatter against one without"),
    "nasgro": ("engine.physics:nasgro", "NASGRO against Paris, and a long life against a short one"),
    "retardation": ("engine.retardation:retardation", "an update with retardation against a plain one"),
    "part_through": ("engine.parts:part_through", "a part-through crack against a through crack"),
    "load_samples": ("engine.physics:load_samples", "time and memory for a million load samples"),
    "without_fma": ("engine.processors:without_fma", "kernels for a processor without FMA against the usual ones"),
    "posts": ("service.throughput:posts", "durable single posts against a bare route"),
    "postgres_posts": ("service.throughput:postgres_posts", "the same on PostgreSQL"),
    "bulk": ("service.bulk:bulk", "batches and the WebSocket against prog_server"),
    "assets": ("service.assets:assets", "one record for an asset of 200 panels against 200 single posts"),
    "polling": ("service.throughput:polling", "RUL polling against a bare route"),
    "history": ("service.history:history", "a reading, on time or late, after 10,000 others"),
    "restart": ("service.history:restart", "the worst pause and a restart at 100,000 readings"),
    "rotation": ("service.rotation:rotation", "10,000 panels that always miss the cache"),
    "workers": ("service.throughput:workers", "two workers on PostgreSQL against one"),
    "subscribers": ("service.subscribers:subscribers", "from post to push with 1,000 subscribers"),
    "start": ("service.history:warm_start", "a warm start"),
    "first_start": ("service.first_start:first_start", "the very first start, against the first release"),
    "fleet_page": ("fleet_page:fleet_page", "a page of the fleet at 100,000 panels"),
    "dashboard": ("dashboard:dashboard", "the dashboard in Chromium at 10,000 panels"),
    "small_risks": ("engine.risk:accuracy", "risks down to 1e-9 against reference values"),
    "risk_plan": ("engine.risk:cost", "a risk curve with a plan against an update"),
    "decisions": ("decision_accuracy:decisions", "the decisions against brute-force simulation"),
}


def chosen_names():
    listing = "\n".join(f"  {name:17}{about}" for name, (_, about) in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog=f"benchmarks:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="left out, all of them")
    names = parser.parse_args().names
    for name in names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name!r}; choose from {', '.join(BENCHMARKS)}")
    return list(dict.fromkeys(names or BENCHMARKS))


def main():
    names, rows, broken = chosen_names(), [], []
    machine = report.machine()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(2))  # So that the servers are stopped too.

    from striation.engine import warm_up

    warm_up()  # Servers then load the kernels from numba's cache.
    for name in names:
        began = time.monotonic()
        module, function = BENCHMARKS[name][0].split(":")
        try:
            for row in getattr(importlib.import_module(f"benchmarks.{module}"), function)():
                rows.append((name, row))
                print(f"{name}: {row}", file=sys.stderr, flush=True)
        except Exception:
            traceback.print_exc()
            broken.append(name)
        print(f"{name} took {time.monotonic() - began:.0f} s", file=sys.stderr, flush=True)

    verdicts = [row.is_met for _, row in rows if row.is_met is not None]
    print(f"\n{report.table(rows)}\n\n{machine}\n\n{sum(verdicts)} of {len(verdicts)} targets are met.")
    if broken:
        print(f"These failed before giving all their figures: {', '.join(broken)}.")
    return 2 if broken else int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
