"""A strip footing as a beam on Winkler springs, in OpenSees. Units: kN and m.

Three columns stand on it, at 2 m, 12 m and 22 m. The soil yields under each spring.
"""

import numpy as np
import openseespy.opensees as ops

LENGTH, WIDTH, MODULUS, AREA, INERTIA = 24.0, 1.5, 3e7, 0.9, 0.027
COLUMNS = {2.0: 0.7, 12.0: 1.0, 22.0: 0.7}
"""The place of each, and its share of the middle one's load."""
BEARING, HARDENING = 300.0, 0.3


def solve(subgrade, load):
    """`subgrade` is the modulus of subgrade reaction at evenly spaced places, in kN/m³."""
    places = np.linspace(0, LENGTH, len(subgrade))
    areas = np.gradient(places) * WIDTH
    areas[[0, -1]] /= 2
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for n, (x, area, modulus) in enumerate(zip(places, areas, subgrade, strict=True), start=1):
        ops.node(n, x, 0.0)
        ops.node(1000 + n, x, 0.0)
        ops.fix(1000 + n, 1, 1, 1)
        ops.uniaxialMaterial("Steel01", n, BEARING * area, modulus * area, HARDENING)
        ops.element("zeroLength", 1000 + n, 1000 + n, n, "-mat", n, "-dir", 2)
        if n > 1:
            ops.element("elasticBeamColumn", n, n - 1, n, AREA, MODULUS, INERTIA, 1)
    ops.fix(1, 1, 0, 0)

    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    loaded = [1 + int(np.abs(places - x).argmin()) for x in COLUMNS]
    for node, share in zip(loaded, COLUMNS.values(), strict=True):
        ops.load(node, 0.0, -share * load, 0.0)

    ops.system("BandSPD")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-10, 30)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.25)
    ops.analysis("Static")
    if ops.analyze(4) != 0:
        raise RuntimeError("the static analysis failed")
    return {"settlement": [-1000 * ops.nodeDisp(node, 2) for node in loaded]}
