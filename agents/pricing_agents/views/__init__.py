"""What each kind of agent sees, does and is paid. Saved agents name their view."""

from pricing_agents.views.base import View
from pricing_agents.views.flat import Flat
from pricing_agents.views.long_tail import EachMargin
from pricing_agents.views.markdown import EachDepth
from pricing_agents.views.phases import Phases
from pricing_agents.views.price_bounds import EachRange
from pricing_agents.views.shelf import Shelf

VIEWS: dict[str, View] = {
    view.name: view for view in (Flat(), Phases(), Shelf(), EachDepth(), EachMargin(), EachRange())
}
