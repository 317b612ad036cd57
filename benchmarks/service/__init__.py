"""Benchmarks of a real server process over loopback, in wall time."""
