"""A page to draw valuations on, and a server on this machine that runs them."""
