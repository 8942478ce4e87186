"""Checks of a fitted model, each with a status, a sentence and the figures behind them."""
