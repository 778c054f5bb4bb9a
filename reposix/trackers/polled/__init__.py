"""What services share that have no change log, no versions and no conditional writes."""
