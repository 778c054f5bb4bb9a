"""The HTTP API: a table of routes, their handlers, and what every request passes through."""
