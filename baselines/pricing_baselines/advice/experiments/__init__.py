"""Randomised price tests: planning one, and analysing it once it has run."""
