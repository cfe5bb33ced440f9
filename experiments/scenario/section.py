"""What all sections of a scenario have in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """An immutable table of keys. Unknown keys and non-finite numbers are refused.

    A key's docstring is its entry in the manual. A key of type `Path` is resolved against the
    scenario's folder when it is loaded.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
