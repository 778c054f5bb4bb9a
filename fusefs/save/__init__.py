"""Turning a finished text into an edit on the tracker, and keeping the text if that fails."""
