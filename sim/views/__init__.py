"""This package shows runs and studies as pictures and as web pages.

The modules at this level prepare what the figures and the replay both show. They work in floats,
because they only draw: no claim about a run depends on them.
"""
