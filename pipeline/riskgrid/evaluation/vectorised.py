"""Evaluates a user's function on whole columns."""

from dataclasses import replace
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import InputError
from riskgrid.evaluation.batch import BatchBuilder, Group, Values
from riskgrid.evaluation.evaluator import MAX_BATCH_BYTES, POINT_FAULTS, Stint
from riskgrid.evaluation.plain import FunctionEvaluator
from riskgrid.evaluation.returns import function_values
from riskgrid.evaluation.rounds import Spreading


class _WrongShape(InputError):
    """A fault of the function at any length of column, so halving the column would only hide it."""


class VectorisedEvaluator(FunctionEvaluator):
    def evaluate(self, points: NDArray[np.int64], seconds: float, spreading: Spreading) -> Stint:
        builder, deadline, waiting = BatchBuilder(), perf_counter() + seconds, [points]
        while waiting:
            some, began = waiting.pop(), perf_counter()
            try:
                values = self._values(some)
                builder.add_group(Group(some, np.full(len(some), (perf_counter() - began) / len(some)), values))
            except POINT_FAULTS as error:
                # One bad point raises for its whole column: halve until it stands alone.
                if len(some) > 1 and not isinstance(error, _WrongShape):
                    waiting += [some[len(some) // 2 :], some[: len(some) // 2]]
                    continue
                message, each = self.describe(error), (perf_counter() - began) / len(some)
                for point in some.tolist():
                    builder.fail(point, each, message)
            if perf_counter() > deadline or builder.nbytes > MAX_BATCH_BYTES:
                break
        return Stint(builder.build())

    def _call(self, points: NDArray[np.int64]) -> Values:
        columns = self.call.columns(self.grid, points)
        return function_values(self.call.function(**self.call.keywords(columns.items())), leading=1)

    def _values(self, points: NDArray[np.int64]) -> Values:
        values = self._call(points)
        constants = [name for name, array in values.arrays.items() if not array.ndim]
        ends = [self._call(points[:1]), self._call(points[-1:])] if constants and len(points) > 1 else []
        for name, array in values.arrays.items():
            # A single number is right only if it is a constant; a sum over the column would depend on the block.
            if not (len(array) == len(points) if array.ndim else all(_same(array, end, name) for end in ends)):
                raise _WrongShape(f"output {name}: a vectorised function must give one value, or one row, a point")
        repeated = {name: np.full(len(points), values.arrays[name]) for name in constants}
        return replace(values, arrays={**values.arrays, **repeated})


def _same(constant: NDArray[np.float64], alone: Values, name: str) -> bool:
    return name in alone.arrays and np.array_equal(constant, alone.arrays[name], equal_nan=True)
