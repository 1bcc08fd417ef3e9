"""The protocols that keep envy under a proven bound, in polynomial time.

All four give each agent one interval at most. `two-phase` and `interval-growing` share the growing
and merging of growth.py. These two and `discretized` leave the choice of queries to `querying/`,
so that their own files can follow the pseudocode of their papers.
"""
