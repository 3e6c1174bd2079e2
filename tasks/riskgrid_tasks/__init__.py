"""The methods that ship with riskgrid, one subpackage a family."""
