"""What the papers' scripts share."""


def sig(x, digits):
    """Rounds a number to so many significant digits."""
    return float(f"{x:.{digits}g}")


def cut(triangle, alpha):
    a, b, c = triangle
    return a + alpha * (b - a), c - alpha * (c - b)
