"""Hooks that run inside a model: in its own process, and in the programs that it starts.

A program may use another Python, from 3.8 on, without alphacut. So these modules need only the
standard library and each other. They observe, and change nothing that the model computes.
"""
