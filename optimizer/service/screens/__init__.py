"""The workbench's screens, as HTML in the reader's language. `../assets/` has their scripts.

Every figure is put in words here, by the report's own parts, so that the page computes none.
"""
