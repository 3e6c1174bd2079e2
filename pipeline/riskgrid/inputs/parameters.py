"""The base of every checked table of a study."""

from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class Parameters(BaseModel):
    """Base of a task's parameters and of the tables nested in them.

    Give each field a `description`, with its unit: `riskgrid tasks NAME` prints it.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_boolean_for_number(cls, value: Any, info: ValidationInfo) -> Any:
        # pydantic would quietly read true as 1.
        found = _first_boolean(value)
        if found is not None and "bool" not in str(cls.model_fields[str(info.field_name)].annotation):
            raise ValueError(f"{str(found).lower()} is not allowed here; give a value of the parameter's own type")
        return value


def _first_boolean(value: Any) -> bool | None:
    if isinstance(value, list | tuple) and not {int, float}.issuperset(map(type, value)):
        return next((found for item in value if (found := _first_boolean(item)) is not None), None)
    return value if isinstance(value, bool) else None
