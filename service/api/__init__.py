"""The HTTP face of the service: the routes and the socket, the middleware before them, and the dashboard."""
