"""One function for each route, from a `Call` to a `Reply`. Its docstring goes into OpenAPI."""
