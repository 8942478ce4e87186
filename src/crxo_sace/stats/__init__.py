"""Statistical tools that several estimators share."""
