"""Describes valuations, or draws them at random, and turns each into a step function."""
