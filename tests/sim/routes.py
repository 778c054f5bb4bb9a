"""The server's routes, for tests that must cover every one."""

from sim.api.endpoints import list_routes
from sim.app import create_app

ROUTES = list_routes(create_app(state=None))
