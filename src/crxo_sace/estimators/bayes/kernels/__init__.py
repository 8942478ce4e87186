"""The compiled loops. Each is tested against a NumPy twin."""
