"""Reaches the cluster that `--cluster` names, or starts one."""
