"""A store in words and tables: the summary, the exports and the HTML report."""
