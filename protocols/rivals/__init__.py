"""The protocols that the paper's are compared with."""
