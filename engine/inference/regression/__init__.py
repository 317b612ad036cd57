"""The estimator `regression` (Neerukatti, Liu, Kovvali and Chattopadhyay)."""
