"""Protocols that give each of n agents 1/n of the cake by its own values, or its entitlement."""
