"""The outer loop of every analysis: `bound` takes a crisp problem over nested α-boxes."""

from alphacut.methods.search.archive import Archive
from alphacut.methods.search.designs import design_size
from alphacut.methods.search.engine import bound
from alphacut.methods.search.envelope import Envelope
from alphacut.methods.search.inner import Inner, Values
from alphacut.methods.search.options import SearchOptions

__all__ = ["Archive", "Envelope", "Inner", "SearchOptions", "Values", "bound", "design_size"]
