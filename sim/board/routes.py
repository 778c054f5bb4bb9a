"""The board's part of the table of routes."""

from sim.api.call import Route

BOARD_ROUTES: tuple[Route, ...] = ()
