def softening(soil):
    return {"rock": 1.0, "sand": 1.1, "clay": 1.3}[soil]
