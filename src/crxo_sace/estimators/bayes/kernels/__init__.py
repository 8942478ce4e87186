"""The compiled loops. Each is deterministic, and is tested against a NumPy twin."""
