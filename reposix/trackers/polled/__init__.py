"""The shared parts of trackers that have no change log, versions or conditional writes."""
