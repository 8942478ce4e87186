"""The released home of `write_peptic_like`, which is in `crxo_sace.simulate.peptic_like`."""

from crxo_sace.simulate.peptic_like import write_peptic_like

__all__ = ["write_peptic_like"]
