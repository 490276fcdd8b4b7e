"""The palette. The report's style sheet has the colours that only the page uses."""

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"

GREY = "#555555"
LIGHT_GREY = "#C8C8C8"
LIGHT_ORANGE = "#F2CC80"
PALE_BLUE = "#B9CFDD"
LIMIT_RED = "#B00020"
TARGET_YELLOW = "#FFDD00"

# Light enough for black text: the parts of a mixture, and as red, green and blue, an order's items.
PART_COLORS = (
    "#77AADD",
    "#EE8866",
    "#EEDD88",
    "#44BB99",
    "#FFAABB",
    "#99DDFF",
    "#BBCC33",
    "#BB99DD",
    "#DDAA33",
    "#CCEECC",
    "#CC9999",
    "#88AAAA",
)
EARLY_TO_LATE = ((74, 144, 205), (245, 240, 215), (226, 110, 60))

# Dark enough to serve for text. Beyond the first four, a label or a shape must tell them apart.
_PICK_COLORS = (
    BLUE,
    VERMILION,
    GREEN,
    "#AA4499",
    "#222222",
    "#997700",
    "#332288",
    "#882255",
    "#2299BB",
    "#667722",
    "#CC3355",
)


def color_of_pick(position: int) -> str:
    """Return the colour that the pick at this position has in every picture."""
    return _PICK_COLORS[position % len(_PICK_COLORS)]
