"""`reposix import` and `reposix export`: issues moved as JSON."""
