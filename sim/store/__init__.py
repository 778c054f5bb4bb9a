"""Storage, in SQLAlchemy Core. What only one database understands is in its `Backend`."""
