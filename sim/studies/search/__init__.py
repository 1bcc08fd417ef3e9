"""Looks for the valuations that are hardest for a protocol, and for the lies that pay."""
