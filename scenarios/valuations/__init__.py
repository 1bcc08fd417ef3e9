"""This package describes valuations, or draws them at random. Each comes down to steps."""
