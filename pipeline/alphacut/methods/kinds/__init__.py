"""One package for each kind of analysis, holding only what is its own."""
