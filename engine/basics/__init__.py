"""What the rest of the engine is built from: arrays and kernels, distributions, errors, warnings and checkpoints."""
