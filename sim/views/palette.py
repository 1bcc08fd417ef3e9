"""Gives each agent a colour, which is the same in every figure and in the replay."""

from colorsys import hls_to_rgb, rgb_to_hls

# Okabe and Ito's colours, then some of Paul Tol's: both sets are made for colour-blind readers.
_BASE_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#332288", "#ddcc77", "#882255", "#44aa99", "#999933", "#8c8c8c"),
)
# Each pass through the base colours adds the next of these to their lightness.
_LIGHTNESS_SHIFTS = (0.0, 0.16, -0.1)
_SATURATION_OF_REPEATS = 0.7  # as a fraction of the base colour's

_GAMMA = 2.2  # a screen's brightness is roughly proportional to channel ** _GAMMA
_LEAST_LUMINANCE_FOR_BLACK = 0.2  # near this, black and white text are equally easy to read


def _channels(hex_colour: str) -> list[float]:
    """Turn "#rrggbb" into red, green and blue, each from 0 to 1."""
    return [channel / 255 for channel in bytes.fromhex(hex_colour[1:7])]


def colour(agent: int) -> str:
    """Return an agent's colour, as "#rrggbb".

    After twelve agents the colours repeat, lighter or darker. With so many agents, a reader must
    tell them apart by their positions.
    """
    repeat, index = divmod(agent, len(_BASE_COLOURS))
    hue, lightness, saturation = rgb_to_hls(*_channels(_BASE_COLOURS[index]))
    lightness += _LIGHTNESS_SHIFTS[repeat % len(_LIGHTNESS_SHIFTS)]
    if repeat:
        saturation *= _SATURATION_OF_REPEATS
    channels = hls_to_rgb(hue, lightness, saturation)
    return "#" + "".join(f"{round(channel * 255):02x}" for channel in channels)


def ink_on(background: str) -> str:
    """Choose black or white, whichever is easier to read on a background given as "#rrggbb"."""
    red, green, blue = (channel**_GAMMA for channel in _channels(background))
    luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue  # the weights of sRGB
    if luminance > _LEAST_LUMINANCE_FOR_BLACK:
        return "#000000"
    return "#ffffff"
