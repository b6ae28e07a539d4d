"""The dashboard. Start it with `rdt app`."""

from pages.widgets.navigation import navigation

navigation().run()
