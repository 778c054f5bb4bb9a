"""The mount's local copy of the tracker, and the task that keeps the copy up to date."""
