"""What a model is: its description, its files, and how a Python one is called."""
