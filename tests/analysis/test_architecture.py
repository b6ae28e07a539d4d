import pytest

from rdt_core.analysis.architecture import classify, outline
from rdt_core.domain.design import Design
from tests.networks import line, load, study, tie

# sub -a- one -b- two -c- three -d- four, with loads at the last three. A line costs $100k and a microgrid $55k.
ROW = study(
    [
        line("a", "sub", "one"),
        line("b", "one", "two"),
        line("c", "two", "three"),
        line("d", "three", "four"),
        tie("shortcut", "sub", "four"),
    ],
    [load(bus, bus, 30) for bus in ("two", "three", "four")],
    sites=["two", "three", "four"],
)


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        (Design(), "nothing"),
        (Design(microgrids={"two": 100, "four": 100}), "individual"),
        (Design(("d",), microgrids={"four": 100}), "networked"),
        (Design(("c", "d"), microgrids={"two": 100, "four": 100}), "networked"),
        (Design(("a", "b", "c")), "hardened"),
        (Design(("c",)), "hardened"),
        (Design(new_lines=("shortcut",)), "hardened"),
        (Design(("a",), microgrids={"three": 100, "four": 100}), "mixed"),
    ],
)
def test_a_design_is_classed_by_the_source_that_its_lines_belong_to(design, expected):
    assert classify(ROW, design) == expected


def test_free_upgrades_are_still_classed():
    assert classify(ROW.with_settings({"costs.harden_per_mile": 0}), Design(("a",))) == "hardened"


def test_the_papers_metric_is_tens_of_kw_minus_lines():
    shape = outline(ROW, Design(("a", "b"), ("shortcut",), {"two": 300}))
    assert (shape.paper_metric, shape.miles) == (27, pytest.approx(0.3))
