"""The estimator `grid` (Coppe, Haftka and Kim)."""
