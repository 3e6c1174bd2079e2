"""Bounds on a chain as seen only in its observed states.

After Bušić, Djafri and Fourneau, "Bounded state space truncation and censored Markov chains", whose numbering
the files use. `given`, `splitting` and `generation` make `blocks`. From those, `dpy`, `paths`, `fundamental` and
`groups` each make an `enclosure`, which `stochastic` turns into bounds; `muntz` and `exact` bound a mean directly.
`methods` chooses among them by name.
"""
