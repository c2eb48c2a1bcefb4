"""A steel portal frame in OpenSees, pushed until it forms a mechanism. Units: kN and m.

              V
    H -> 2 ---3--- 4      Plastic hinges can form at the five numbered sections,
         |         |      whose moments are M1 to M5. The feet are fixed.
         1         5

It collapses by sway, as a beam, or by both at once, and the result does not say which.
"""

import openseespy.opensees as ops

HEIGHT, HALF_SPAN = 5.0, 5.0
SECTIONS = [(0, 0), (0, HEIGHT), (HALF_SPAN, HEIGHT), (2 * HALF_SPAN, HEIGHT), (2 * HALF_SPAN, 0)]
AREA, MODULUS, INERTIA = 5.4e-3, 2.1e8, 8.4e-5
HINGE_STIFFNESS, HARDENING = 1e5, 1e-7
STEP, COLLAPSE_DISPLACEMENT = 0.005, 2.0
"""The geometry is linear, so the load stays on its plateau however far the frame moves."""


def solve(M1, M2, M3, M4, M5, H, V):
    """The factor on both loads at which the frame collapses."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    # Each hinge joins node n, where a member ends, to node 10 + n, where the next one starts.
    for n, (place, moment) in enumerate(zip(SECTIONS, (M1, M2, M3, M4, M5), strict=True), start=1):
        ops.node(n, *map(float, place))
        ops.node(10 + n, *map(float, place))
        ops.uniaxialMaterial("Steel01", n, moment, HINGE_STIFFNESS, HARDENING)
        ops.element("zeroLength", 10 + n, n, 10 + n, "-mat", n, "-dir", 3)
        ops.equalDOF(*((15, 5) if n == 5 else (n, 10 + n)), 1, 2)
    for n in range(1, 5):
        ops.element("elasticBeamColumn", n, 10 + n, n + 1, AREA, MODULUS, INERTIA, 1)
    ops.fix(1, 1, 1, 1)
    ops.fix(15, 1, 1, 1)

    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(2, H, 0.0, 0.0)
    ops.load(3, 0.0, -V, 0.0)

    ops.system("FullGeneral")
    ops.numberer("Plain")
    ops.constraints("Transformation")
    ops.test("NormUnbalance", 1e-5, 20)
    ops.algorithm("Newton")
    # No one displacement grows in all three mechanisms, so the step is a length in all of them.
    ops.integrator("ArcLength", STEP, 0.0)
    ops.analysis("Static")
    while max(abs(ops.nodeDisp(2, 1)), abs(ops.nodeDisp(3, 2))) < COLLAPSE_DISPLACEMENT:
        if ops.analyze(1) != 0:
            raise RuntimeError("the pushover did not converge")
    return {"load_factor": ops.getLoadFactor(1)}
