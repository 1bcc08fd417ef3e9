"""These protocols promise each of n agents a share: 1/n of its value, or its entitlement."""
