"""Speed and memory, as ratios between things measured in turn in one run: `python -m benchmarks`."""
