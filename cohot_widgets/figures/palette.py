"""The colours that figures and the widget share."""

import colorsys

#: Okabe and Ito's colours, then others that differ most from them. All stand out on the dark theme.
SET_COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
    "#8465E0",
    "#B8405E",
    "#999933",
    "#22DDCC",
    "#FFAA99",
    "#77DD66",
    "#886622",
    "#CCBBFF",
    "#337700",
    "#007777",
    "#FF5566",
    "#AA4499",
    "#CCBB88",
)
#: Points that are set aside, or in no set.
ASIDE = "#9AA0A6"
#: Vortices, by their sense on the picture: +1 is anticlockwise.
SENSE_COLOURS = {1: "#D55E00", -1: "#0072B2"}


def set_colour(label: int) -> str:
    """The colour of a set. Past the listed ones, the hue goes round by the golden angle."""
    if label < len(SET_COLOURS):
        return ASIDE if label < 0 else SET_COLOURS[label]
    shares = colorsys.hls_to_rgb(137.508 * label % 360 / 360, 0.62 + 0.06 * (label % 3), 0.55)
    return "#" + bytes(round(255 * share) for share in shares).hex().upper()
