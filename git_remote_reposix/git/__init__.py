"""Git's plumbing: reading the repository, writing objects, and the fast-export stream."""
