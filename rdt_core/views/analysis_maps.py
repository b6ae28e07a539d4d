"""A map of how often each upgrade is chosen across a sweep."""

from collections import Counter

from rdt_core.analysis.results import Sweep
from rdt_core.domain.study import Study
from rdt_core.views import palette
from rdt_core.views.drawing import DEFAULT_STYLE, Map, MapStyle, Marks, draw_map
from rdt_core.views.maps import existing_lines, landmarks

# The least share of cells for each band, its words, and how much of the upgrade's colour and size it gets.
BANDS = ((0.0, "sometimes", 0.4), (0.5, "mostly", 0.7), (1.0, "always", 1.0))


def frequency_map(study: Study, sweep: Sweep, style: MapStyle = DEFAULT_STYLE) -> Map:
    designs = [cell.design for cell in sweep.cells if cell.design is not None]
    chosen = Counter(upgrade for design in designs for upgrade in design.upgrades)
    marks = []
    for kind, label in palette.UPGRADE_LABELS.items():
        counts = {upgrade.partition(":")[2]: n for upgrade, n in chosen.items() if upgrade.startswith(f"{kind}:")}
        for least, words, strength in BANDS:
            notes = {
                name: f"Chosen in {count} of {len(designs)} cells"
                for name, count in counts.items()
                if max(band[0] for band in BANDS if count >= band[0] * len(designs)) == least
            }
            colour = _tint(palette.UPGRADE_COLOURS[kind], strength)
            if kind == "microgrid":
                marks.append(Marks(f"{label}, {words}", colour, "dot", notes, 5 + 7 * strength))
            else:
                marks.append(Marks(f"{label}, {words}", colour, "line", notes, 1 + 5 * strength))
    return draw_map(study, [existing_lines(study.network), *marks, *landmarks(study.network)], style)


def _tint(colour: str, strength: float) -> str:
    return "#" + bytes(round(255 - strength * (255 - part)) for part in palette.rgba(colour)[:3]).hex()
