"""A user's limit state, as a model of independent standard normal variables."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskgrid.errors import InputError
from riskgrid_tasks.rare.copula import correlation_factor
from riskgrid_tasks.rare.marginals import Marginal
from riskgrid_tasks.rare.problem import Floats, checked_values


@dataclass(frozen=True)
class LimitState:
    """`columns` gives each run of equal inputs its marginal, so that they are transformed together."""

    function: Callable[..., Any]
    options: Mapping[str, Any]
    columns: tuple[tuple[slice, Marginal], ...]
    factor: Floats | None

    @classmethod
    def of(
        cls,
        function: Callable[..., Any],
        inputs: Sequence[Any],
        correlation: ArrayLike | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> "LimitState":
        """`function(x, **options)` maps x of shape (n, d) to n values; `inputs` are d frozen scipy distributions.

        `correlation` is that of the inputs' normal scores, not of the inputs themselves.
        """
        if not inputs:
            raise InputError("inputs: give at least one distribution")
        columns, start = [], 0
        for frozen, repeats in groupby(inputs):
            stop = start + len(list(repeats))
            columns.append((slice(start, stop), Marginal.of(frozen)))
            start = stop
        factor = None if correlation is None else correlation_factor(correlation, start)
        return cls(function, dict(options or {}), tuple(columns), factor)

    @property
    def dimension(self) -> int:
        return self.columns[-1][0].stop

    def inputs(self, rows: Floats) -> Floats:
        from riskgrid_tasks.rare.products import apply_to_rows  # numba is slow to import

        scores = rows if self.factor is None else apply_to_rows(self.factor, rows)
        if len(self.columns) == 1:
            return self.columns[0][1].quantiles(scores)
        x = np.empty(scores.shape)
        for span, marginal in self.columns:
            x[:, span] = marginal.quantiles(scores[:, span])
        return x

    def __call__(self, rows: Floats) -> Floats:
        # The function may write to its arguments: options are copied, and a message makes its x afresh.
        returned = self.function(self.inputs(rows), **(deepcopy(self.options) if self.options else {}))
        return checked_values(returned, len(rows), "limit_state", lambda row: self.inputs(rows)[row])
