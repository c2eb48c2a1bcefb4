"""Text that a prompt or a notebook shows as it is."""

from html import escape


class Shown(str):
    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"
