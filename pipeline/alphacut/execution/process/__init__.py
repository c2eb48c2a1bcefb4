"""The child process in which a model lives, and the worker's hold on it."""
