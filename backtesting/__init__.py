"""The files of a back-test: its specimens going in, and its tables and plots coming out."""
