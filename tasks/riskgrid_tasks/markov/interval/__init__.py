"""Exact extremes over all chains between two bounds, by policy iteration.

Read in order: choices, end_components, member, greedy, improvement, absorption; then mttf and reach, or
long_run and steady_state.
"""
