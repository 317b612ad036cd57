"""The default estimator, `particles`: weighted samples that are renewed as readings arrive."""
