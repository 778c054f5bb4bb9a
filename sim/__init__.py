"""The simulator: the canonical store and its HTTP API."""
