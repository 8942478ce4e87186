"""Design matrices, variants and estimands. No files and no random numbers."""
