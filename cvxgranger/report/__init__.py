"""Figures, the HTML page and graph export: functions of a fit."""
