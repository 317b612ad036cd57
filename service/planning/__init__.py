"""What planners work with, beneath the routes: the fleet's standing and outlook, alerts, and imports."""
