"""What only diffuse priors need, such as the paper's. The way in is `sweep.RescueSweep`.

Under them a nearly empty stratum's parameters range over tens of units, where the ordinary moves
stall. A fit with the weak preset runs none of this.
"""
