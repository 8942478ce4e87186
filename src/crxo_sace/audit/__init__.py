"""What was run, on what, with what: recording it, and checking a folder against it."""
