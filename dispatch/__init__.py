"""From the operator's wishes to one set-point a turbine, in MW and Mvar."""

from dispatch.plant import PlantController
from dispatch.sharing import share_active, share_reactive
from dispatch.signals import Orders, Ratings, Shares, Telemetry, View
from dispatch.strategies import Equal, Feedback, Hycon, Proportional, Strategy

__all__ = [
    "Equal",
    "Feedback",
    "Hycon",
    "Orders",
    "PlantController",
    "Proportional",
    "Ratings",
    "Shares",
    "Strategy",
    "Telemetry",
    "View",
    "share_active",
    "share_reactive",
]
