"""The four models: from data, through programs and tuning, to a fit."""
