"""The colours that figures and the widget share."""

#: Okabe and Ito's colours, then those of Paul Tol's muted scheme that differ most from them.
SET_COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
    "#332288",
    "#882255",
    "#999933",
    "#44AA99",
    "#AA4499",
)
#: Points that are set aside, or in no set.
ASIDE = "#9AA0A6"
#: Vortices, by their sense on the picture: +1 is anticlockwise.
SENSE_COLOURS = {1: "#D55E00", -1: "#0072B2"}


def set_colour(label: int) -> str:
    """The colour of a set. Past the last colour they repeat."""
    return ASIDE if label < 0 else SET_COLOURS[label % len(SET_COLOURS)]
