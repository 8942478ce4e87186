"""The Gibbs sampler: one function per update, the sweeps, and starting values."""
