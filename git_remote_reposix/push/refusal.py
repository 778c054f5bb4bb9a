"""The error by which any part of the planner refuses one file."""


class Unpushable(Exception):
    """A file parses but cannot be pushed. The message gives the cause and the next step."""
