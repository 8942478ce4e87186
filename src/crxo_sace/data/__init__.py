"""From a file to the cohort. Knows nothing of models or simulation."""
