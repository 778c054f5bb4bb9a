"""The API's routes, one Quart blueprint to a module. A view's docstring is its OpenAPI summary."""
