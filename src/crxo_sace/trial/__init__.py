"""The released home of `write_peptic_like`."""
