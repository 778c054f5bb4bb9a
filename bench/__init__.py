"""The benchmark: each kind of work beside its baseline, and a swarm. Not part of the package."""
