"""The git remote helper: a tracker as a git remote."""
