"""Checks that the text of a figure can be read."""

from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from matplotlib.transforms import Bbox


def assert_legible(figure, monkeypatch):
    """No text that is really drawn overlaps another, or leaves the page."""
    canvas, drawn, original = FigureCanvasAgg(figure), {}, Text.draw

    def draw_text(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text() and text.get_rotation() % 90 == 0:
            words, is_math = text._preprocess_math(text.get_text())
            assert not is_math
            drawn[text] = (
                words,
                Bbox(Text.get_window_extent(text, renderer).get_points()).padded(-1),
            )

    monkeypatch.setattr(Text, "draw", draw_text)
    canvas.draw()
    assert drawn
    for words, box in drawn.values():
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), words
    for (first, a), (second, b) in combinations(drawn.values(), 2):
        assert not a.overlaps(b), (first, second)
    return [words for words, _ in drawn.values()]
