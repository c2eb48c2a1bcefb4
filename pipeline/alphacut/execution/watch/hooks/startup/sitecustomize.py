"""Python runs this at its start, in every program of a model: its folder is on their PYTHONPATH.

It must be harmless in any Python, even the 2.7 that some solvers bring along.
"""

import os
import sys

_here = os.path.dirname(os.path.abspath(__file__))
sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != _here]
try:
    _package = sys.modules["_alphacut_hooks"] = type(sys)("_alphacut_hooks")
    _package.__path__ = [os.path.dirname(_here)]
    __import__("_alphacut_hooks.python").python.watch_program()
except Exception:
    pass  # The program's prints are still read.

# This file has taken the place of any that the user's Python has.
_this = sys.modules.pop("sitecustomize")
try:
    __import__("sitecustomize")
except ImportError:
    sys.modules["sitecustomize"] = _this
