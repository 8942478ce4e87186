"""Simulated trials with known true values."""
