"""Pushing: turning commits into edits on the tracker."""
