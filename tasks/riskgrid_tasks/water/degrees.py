"""The three degrees of confidence."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Degrees:
    """That the treated water is at or below each threshold."""

    belief: NDArray[np.float64]
    pignistic: NDArray[np.float64]
    plausibility: NDArray[np.float64]

    @classmethod
    def ordered(
        cls, belief: NDArray[np.float64], pignistic: NDArray[np.float64], plausibility: NDArray[np.float64]
    ) -> Degrees:
        """Where they coincide, rounding must not leave them out of order or outside [0, 1]."""
        low, high = np.clip(np.sort([belief, plausibility], axis=0), 0, 1)
        return cls(low, np.clip(pignistic, low, high), high)
