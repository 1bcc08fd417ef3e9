"""Protocols that leave no envy, or as little as the user asks for."""
