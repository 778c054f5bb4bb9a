"""The HTTP API: its blueprints in `handlers/`, and the hooks that every request passes through."""
