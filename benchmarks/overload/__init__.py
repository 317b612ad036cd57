"""A server under a memory cap, and callers that ask too much of it: `python -m benchmarks.overload`, and its soak."""
