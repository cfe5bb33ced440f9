"""How well a run went. Nothing here imports JAX, though `figures` can be traced by it."""

from experiments.scores.regulation import regulation_score
from experiments.scores.summary import summarise
from experiments.scores.totals import figures

__all__ = ["figures", "regulation_score", "summarise"]
