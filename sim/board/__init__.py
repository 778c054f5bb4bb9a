"""The web board: server-rendered pages over the same store, rules and guards as the API."""
