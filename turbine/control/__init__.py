"""Turbine controllers, and the four parts of the published one."""
