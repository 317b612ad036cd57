"""What every part of the service reads: settings, limits, metrics and times."""
