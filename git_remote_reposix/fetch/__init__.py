"""Fetching: turning the tracker's changes into commits."""
