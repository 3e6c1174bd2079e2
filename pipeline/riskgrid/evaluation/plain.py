"""Evaluates a user's function, one point a call."""

from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from riskgrid.evaluation.batch import BatchBuilder, NumberRows
from riskgrid.evaluation.calls import Call
from riskgrid.evaluation.evaluator import MAX_BATCH_BYTES, POINT_FAULTS, Evaluator, Stint, rows_of
from riskgrid.evaluation.returns import function_values
from riskgrid.evaluation.rounds import Spreading
from riskgrid.study.definition import Study
from riskgrid.study.files import FileCopies
from riskgrid.study.grid import Grid

_PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.bool_})


class FunctionEvaluator(Evaluator):
    def __init__(self, study: Study, grid: Grid, files: FileCopies) -> None:
        super().__init__(study, grid, files)
        self.call = Call(study, files, grid.keys)

    def evaluate(self, points: NDArray[np.int64], seconds: float, spreading: Spreading) -> Stint:
        # This loop runs a million times a second, so it keeps to local names and builds no object a point.
        columns = self.call.columns(self.grid, points)
        function, flat, keywords = self.call.function, self.call.is_flat(columns), dict(self.call.fixed)
        keys, all_plain = tuple(columns), _PLAIN_NUMBERS.issuperset
        builder, rows = BatchBuilder(), NumberRows()
        began = perf_counter()
        deadline = began + seconds
        for point, row in zip(self.each(points), rows_of(columns, len(points)), strict=True):
            try:
                if flat:
                    keywords.update(zip(keys, row))  # noqa: B905 - strict costs a tenth of the loop
                else:
                    keywords = self.call.keywords(zip(keys, row, strict=True))
                result = function(**keywords)
                ended = perf_counter()
                if type(result) is dict and result and all_plain(map(type, result.values())):
                    if tuple(result) != rows.names:
                        rows = builder.rows(tuple(result))
                    rows.numbers.fromlist(list(result.values()))
                    rows.points.append(point)
                    rows.seconds.append(ended - began)
                else:
                    builder.add(point, ended - began, function_values(result))
                    if builder.nbytes > MAX_BATCH_BYTES:
                        break
            except POINT_FAULTS as error:
                ended = perf_counter()
                builder.fail(point, ended - began, self.describe(error))
            if ended > deadline:
                break
            began = ended
        return Stint(builder.build())
