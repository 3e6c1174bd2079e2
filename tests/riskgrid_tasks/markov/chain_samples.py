"""One small repairable system in each text format. Two units fail at 0.25 each; one is repaired at 12.5."""

from pathlib import Path

import numpy as np

from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.parameters import ChainParameters

RATES = np.array([[0, 0.5, 0], [12.5, 0, 0.25], [0, 12.5, 0]])
GENERATOR = RATES - np.diag(RATES.sum(axis=1))
LABELS = {"init": [0], "down": [2]}

PRISM_TRA = "# Transitions (CTMC)\n3 4\n0 1 0.5 fail\n1 2 1/4 fail\n1 0 12.5\n2 1 12.5\n"
PRISM_ROWS = "# Transitions (CTMC)\n3 4\n0 .5:1\n1 12.5:0 0.25:2:fail\n2 12.5:1\n"
PRISM_LAB = '# Labels\n0="init" 1="deadlock" 2="down"\n0: 0\n2: 2\n'
PRISM_STA = "# States\n(failed)\n0:(0)\n1:(1)\n2:(2)\n"
PRISM_PEXP = f'{PRISM_TRA}\n{PRISM_STA}\n{PRISM_LAB}\n# Reward structure "cost"\n# State rewards\n3 1\n2 40\n'
STORM_TRA = "ctmc\n0 1 0.5\n1 0 12.5\n1 2 0.25\n2 1 12.5\n"
STORM_LAB = "#DECLARATION\ninit deadlock down\n#END\n0 init\n2 down\n"
DRN = """\
// Two units
@type: CTMC
@parameters

@reward_models
cost hours
@nr_states
3
@model
state 0 !0.5 [0, 1] init
\taction 0 [0, 0]
\t\t1 : 0.5
state 1 !12.75 [0, 1]
//[failed=1]
\taction 0 [0, 0]
\t\t0 : 12.5
\t\t2 : 1/4
state 2 !12.5 down [40, 1]
    action repair
        1 : 12.5
"""
MATRIX_MARKET = """\
%%MatrixMarket matrix coordinate real general
% Two units
3 3 7
1 1 -0.5
1 2 5E-1
2 1 12.5
2 2 -12.75
2 3 0.25
3 3 -12.5
3 2 12.5
"""
TEXTS = {
    "entries.tra": PRISM_TRA,
    "rows.tra": PRISM_ROWS,
    "joined.pexp": PRISM_PEXP,
    "storm.tra": STORM_TRA,
    "units.drn": DRN,
    "units.mtx": MATRIX_MARKET,
}


def write(folder: Path, name: str, content: str | bytes) -> Path:
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load(folder: Path, name: str, content: str | bytes, **others) -> Chain:
    return ChainParameters(matrix=write(folder, name, content), **others).load()


def listed_labels(chain: Chain) -> dict[str, list[int]]:
    return {name: states.tolist() for name, states in chain.labels.items() if len(states)}
