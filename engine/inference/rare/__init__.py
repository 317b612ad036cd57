"""Rare failures, by adaptive importance sampling: draws of a belief that reach far into its tail."""
