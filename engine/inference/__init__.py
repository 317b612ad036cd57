"""A belief from records: priors, sensors and estimators."""
