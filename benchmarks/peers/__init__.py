"""Other packages set to the same work. Each script here runs in an environment of its own, without Striation."""
