"""One meaning for each colour, on every map and chart.

The hues follow Okabe and Ito's set for colour-blind readers, at mid tones that show on light and dark pages alike.
"""

HARDENED = "#1F7FD1"
NEW_LINE = "#CC79A7"
SWITCH = "#56B4E9"
MICROGRID = "#009E73"
CRITICAL = "#E69F00"
DAMAGED = "#D55E00"
SUBSTATION = "#66738A"
FEEDER = "#A3ACB9"  # also "without the upgrades"
DARK = "#A3ACB980"  # without power
HAZARD = "#4F86B8"  # wind or ice, as a wash under the lines
DESIGN = "#6A5ACD"  # the design as a whole: its cost, and service with it
FIRST_RUN = "#B08A3E"  # what only the first of two compared designs builds
SELECTED = "#F0D722"

UPGRADE_COLOURS = {"harden": HARDENED, "build": NEW_LINE, "switch": SWITCH, "microgrid": MICROGRID}
UPGRADE_LABELS = {"harden": "Buried line", "build": "New line", "switch": "New switch", "microgrid": "Microgrid"}

# Islands take the colour of their source: greens for microgrids, slates for substations.
MICROGRID_ISLANDS = (MICROGRID, "#8DB42A", "#17B8C4", "#3E7A3A", "#5FCF9A")
SUBSTATION_ISLANDS = (SUBSTATION, "#8C6BB1", "#8A7660")

# Low to high, ending in the colour of damage.
RISK_SCALE = ("#F2CE5B", "#EDA43B", "#E27E1E", DAMAGED, "#A8321A")


def rgba(colour: str, opacity: float = 1.0) -> list[int]:
    red, green, blue, alpha = bytes.fromhex(colour.removeprefix("#").ljust(8, "F"))
    return [red, green, blue, round(alpha * opacity)]
