"""Typesets a table in LaTeX, so that pdfLaTeX compiles it and a page holds it.

`signs.py` escapes a text and estimates its width, `layout.py` fits the columns and rows to a page,
and `tables.py` writes the source.
"""
