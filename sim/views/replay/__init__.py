"""The replay: one web page that shows a run step by step, and needs no server.

`contents.py` and `frames.py` work out all that the page shows, as data. `page.py` puts that data
into one file with the JavaScript, which only draws it.
"""
