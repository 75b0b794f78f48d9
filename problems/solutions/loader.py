"""Give a solution the variables of its lesson."""

import sys
from contextlib import redirect_stdout
from importlib import import_module
from io import StringIO
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

import matplotlib.pyplot as plt

# In front of this folder, whose files have the lessons' names.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))


def load_lesson(name: str) -> ModuleType:
    """Run the lesson without its output and pictures, unless it has been imported already."""
    with redirect_stdout(StringIO()), patch.object(plt, "show", plt.close):
        return import_module(name)
