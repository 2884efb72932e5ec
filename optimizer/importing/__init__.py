"""Studies from other programs' models, and layouts back to them."""
