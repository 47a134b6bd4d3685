"""The file formats of a report: LaTeX, Markdown, HTML and CSV."""
