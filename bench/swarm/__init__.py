"""Many agents at once, through a crash of the server, and the proof that nothing was lost."""
