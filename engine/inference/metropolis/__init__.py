"""The estimator `metropolis` (Corbetta, Sbarufatti, Manes and Giglio, 2013)."""
