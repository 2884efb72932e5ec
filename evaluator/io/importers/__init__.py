"""Other programs' models. A reader builds a `Network`, and `reduction` makes it a forest."""
