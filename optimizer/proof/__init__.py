"""Lower bounds, by branch and price. `docs/proof.md` gives the method."""
