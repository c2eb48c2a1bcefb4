"""What a run does besides giving outputs: analyses that fail, files that it uses, a full disk."""
