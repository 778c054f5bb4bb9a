"""The mount: a tracker as a folder."""
