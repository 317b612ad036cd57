"""The estimator `paths` (Karandikar, Kim and Schmitz, 2012)."""
