"""What reposix is measured against."""
