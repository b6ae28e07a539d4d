"""The list of pages."""

from pathlib import Path

import streamlit as st
from streamlit.navigation.page import Page

PAGES = {
    "home": ("Home", "home"),
    "feeder": ("Feeder", "account_tree"),
    "design": ("Design", "construction"),
    "storms": ("Storms", "thunderstorm"),
    "stress_test": ("Stress test", "verified_user"),
    "design_space": ("Design space", "grid_on"),
    "compare": ("Compare", "compare_arrows"),
}


def page(name: str) -> Page:
    title, icon = PAGES[name]
    path = Path(__file__).parents[1] / f"{name}.py"
    return st.Page(path, title=title, icon=f":material/{icon}:", default=name == "home")


def navigation() -> Page:
    st.session_state["navigation_shown"] = True
    return st.navigation([page(name) for name in PAGES], position="top")
