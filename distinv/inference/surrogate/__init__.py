"""Networks that stand in for a forward model: their training, and one that suits any model."""
