"""Reads the plan of a randomised price test, and measures its result in a sales history."""

from pricing_gym.data.experiments.estimation import with_plan as with_plan
