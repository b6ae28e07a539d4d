"""Notes on settings that someone has changed, but that this study never uses."""

from collections.abc import Collection, Iterator

from rdt_core.domain.settings import SETTING_TYPES, Settings
from rdt_core.domain.study import Study

_MODEL_KEYS = {
    "line_probability": ("line",),
    "pole_probability": ("pole", "span"),
    "pole_spacing_feet": ("span", "hazard"),
    "hazard_median": ("hazard",),
    "hazard_spread": ("hazard",),
}


def moot_notes(study: Study, written: Collection[str], overridden: Collection[str]) -> Iterator[str]:
    """An override always earns its note; a key in the file only if it is not at its default."""
    values, usual = study.settings.flat(), Settings().flat()
    for key in SETTING_TYPES:
        if (key in overridden or (key in written and values[key] != usual[key])) and (why := _why_moot(study, key)):
            yield f"WARNING: {key} has no effect on the design, because {why}."


def _why_moot(study: Study, key: str) -> str:
    section, name = key.split(".")
    network, model = study.network, study.settings.damage.model
    if section == "damage" and study.listed_storms is not None:
        return "the study lists its own scenarios. It applies only to fresh storms, as in a stress test"
    if model not in _MODEL_KEYS.get(name, (model,)):
        return f'damage.model is "{model}"'
    own_values = {
        "harden_per_mile": [line.harden_cost for line in network.branches.values() if line.can_harden],
        "new_line_per_mile": [line.build_cost for line in network.branches.values() if line.is_candidate],
        "new_line_fixed": [line.build_cost for line in network.branches.values() if line.is_candidate],
        "microgrid_fixed": [site.fixed_cost for site in network.sites.values()],
        "microgrid_per_kw": [site.cost_per_kw for site in network.sites.values()],
        "max_kw": [site.max_kw for site in network.sites.values()],
        "voltage_min_pu": [bus.voltage_limits_pu for bus in network.buses.values()],
        "voltage_max_pu": [bus.voltage_limits_pu for bus in network.buses.values()],
    }.get(name)
    return "everything that it applies to has a value of its own" if own_values and None not in own_values else ""
