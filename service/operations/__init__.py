"""Running the service: the application, its server process, its logs, the demo and `verify`."""
