"""Benchmarks of the engine alone, in processor time on one thread."""
