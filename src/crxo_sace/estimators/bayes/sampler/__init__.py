"""The Gibbs sampler: one function for each update, the sweeps, and what a chain records."""
