"""How far to trust the design, how to trust it more, and what each part of it is worth."""

import streamlit as st

from pages.widgets.design_job import require_design
from pages.widgets.link import linked
from pages.widgets.page import require_study, start_page
from pages.widgets.stress import show_confidence, show_stress_test, show_worth
from pages.widgets.text import escaped
from rdt_core.views.words import headline

VIEWS = {"storms": "Fresh storms", "confidence": "Design to a confidence", "worth": "Worth and build order"}

start_page("stress_test")
study = require_study()
result, design = require_design(study)
st.sidebar.caption(escaped(f"The design under test: {headline(study, result)}"))
choices = {"options": list(VIEWS), "format_func": VIEWS.get, "required": True, "label_visibility": "collapsed"}
view = linked(st.segmented_control, "Question", "stress.view", "storms", **choices)

if view == "storms":
    show_stress_test(study, design)
elif view == "confidence":
    show_confidence(study, result)
else:
    show_worth(study, design, result.cost or 0.0)
