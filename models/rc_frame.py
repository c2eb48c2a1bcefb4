"""A four-storey reinforced concrete frame under an earthquake, in OpenSees. Units: kN, m, t, s.

It is modelled after the ELSA test building of Javidan & Kim (2022, section 4.3), with assumed
sizes and reinforcement. Three parallel frames are summed into one plane frame. Each member is
elastic, with a plastic hinge at both ends. To try it alone: python rc_frame.py

A study runs one of two functions. `solve` follows the paper. `respond` is for collapse and losses:
its hinges lose strength in cycles, and it takes a record that alphacut has scaled.
"""

from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import dataclass
from io import StringIO
from itertools import count
from math import ceil, isfinite, pi, sqrt
from pathlib import Path

import numpy as np
import openseespy.opensees as ops

from alphacut import Collapsed
from alphacut.seismic import Record, read_record

G = 9.80665
MPA = 1000.0

FRAMES = 3
STOREYS = np.array([3.5, 3.0, 3.0, 3.0])
BAYS = np.array([6.0, 4.0])
FLOOR_MASSES = np.array([86.9, 85.9, 85.9, 83.0])
LOAD_ON_BEAMS = 0.5  # the slab spans both ways, and cross beams take the rest to the columns

COLUMN_SIDES = [0.40, 0.45, 0.40]  # by column line
COLUMN_STEEL = [0.020, 0.018, 0.016, 0.014]  # of the gross area, by storey; half on each face
BEAM_WIDTH, BEAM_DEPTH = 0.30, 0.45
FLANGE_WIDTH, SLAB = 1.0, 0.15
BEAM_STEEL = [0.010, 0.009, 0.007, 0.005]  # of width x effective depth, at the top; half below
COVER = 0.04  # to the centre of the bars

CRACKED = 0.33  # share of the gross bending stiffness
HINGE_STIFFNESS = 10  # times 6EI/L
CAP, RESIDUAL = 1.1, 0.2  # times the yield moment
COLUMN_CAP_ROTATION, BEAM_CAP_ROTATION = 0.025, 0.030  # from yield to the cap
SOFTENING_ROTATION = 0.08  # from the cap to the residual moment

COLUMN_HOOPS, BEAM_HOOPS = 0.006, 0.0035  # the legs' area over width x spacing, at the hinges
CYCLIC_CAP, CYCLIC_RESIDUAL = 1.13, 0.01  # times the yield moment
NEVER = 1e9  # a capacity that no run uses up

DAMPING = 0.003
TOLERANCE = 1.0  # kN and kNm out of balance, of a frame that weighs 3,350 kN
SPLITS = 2  # how often an unconverged time step may be quartered
CYCLIC_TOLERANCE = 10.0  # what is left out of balance passes to the next step, and does not add up
AT_REST = 0.05  # the range of any drift ratio (%) in a spell of free vibration, two periods long
SPELLS = 100  # at most; only a frame with next to no damping needs them all


def solve(
    *,
    fy_beam: float,
    fy_column: float,
    fc_beam: float,
    fc_column: float,
    mass: float,
    pga: float,
    record: str,
    bidirectional: float = 1.0,
    unit: str | dict | None = None,
    dt: float | dict | None = None,
    component: int | str | dict | None = None,
    reference_pga: float | None = None,
    time_step: float = 0.005,
    collapse_drift: float = 10.0,
) -> dict:
    """The peak drift ratio of each storey (%), the largest of them, and the first period (s).

    Strengths are in MPa, `mass` is the mean floor mass in t, and `record` is the path of a file,
    which is scaled to a peak of `pga` x `bidirectional` g. The others are for the study's
    `options:`. `unit`, `dt` and `component` go to `read_record`: each is one value for all records,
    or a mapping from record to value. `reference_pga` is for a suite that is already scaled or
    matched to that PGA: it stands in for each record's own peak.
    """
    require_positive(time_step=time_step, collapse_drift=collapse_drift)
    if not (0 <= pga < np.inf and 0 <= bidirectional < np.inf):
        raise ValueError(f"pga and bidirectional must be 0 or more, not {pga}, {bidirectional}")
    motion = read_record(record, **for_record(record, unit=unit, dt=dt, component=component))
    if motion.pga == 0:
        raise ValueError(f"{record} holds only zeros")
    reference_pga = motion.pga if reference_pga is None else reference_pga
    require_positive(reference_pga=reference_pga)

    build(fy_beam, fy_column, fc_beam, fc_column, mass)
    apply_gravity()
    period = first_period()
    motion = motion.scaled(pga * bidirectional / reference_pga)
    drift = shake(motion, period, time_step, collapse_drift)

    outputs = {"midr": float(drift.max()), "drift": drift, "period": period}
    if drift.max() >= collapse_drift:
        raise Collapsed(**outputs)
    return outputs


def respond(
    *,
    record: Record,
    fy_beam: float = 570.0,
    fy_column: float = 570.0,
    fc_beam: float = 46.8,
    fc_column: float = 46.8,
    mass: float = 85.4,
    rotation_capacity: float = 1.0,
    post_cap_capacity: float = 1.0,
    energy_capacity: float = 1.0,
    damping: float = 0.05,
    time_step: float = 0.01,
    collapse_drift: float = 10.0,
) -> dict:
    """The demands that a record makes of the frame with deteriorating hinges.

    They are each storey's peak and residual drift ratio (%), the largest peak, each level's peak
    absolute acceleration (g) from the ground up, and the first period (s). The record is applied as
    it is. Strengths are in MPa, `mass` is the mean floor mass in t and `damping` a ratio. The three
    capacities are factors on those of every hinge: see `DeterioratingHinge`.
    """
    if not isinstance(record, Record):
        raise TypeError(f"record must be a Record, as a `records` variable gives, not {record!r}")
    if not 0 <= damping < 1:
        raise ValueError(f"damping is a ratio from 0 to below 1 (0.05 for 5%), not {damping}")
    require_positive(time_step=time_step, collapse_drift=collapse_drift)
    hinge = DeterioratingHinge(rotation_capacity, post_cap_capacity, energy_capacity)

    build(fy_beam, fy_column, fc_beam, fc_column, mass, hinge)
    apply_gravity()
    period, _, third = periods(3)
    set_rayleigh_damping(damping, period, third)
    drift, pfa, residual = shake_to_rest(record, period, time_step, collapse_drift)

    outputs = {
        "midr": float(drift.max()),
        "drift": drift,
        "pfa": pfa,
        "residual_drift": residual,
        "period": period,
    }
    if drift.max() >= collapse_drift:
        raise Collapsed(**outputs)
    return outputs


def for_record(record: str, **options: object) -> dict:
    """The options, with each mapping replaced by its entry for this record."""
    for name, value in options.items():
        if isinstance(value, dict):
            if unknown := [label for label in value if not Path(label).is_file()]:
                raise ValueError(f"the option {name} names {unknown[0]}, which is no record file")
            options[name] = value.get(record)
    return options


def require_positive(**values: float) -> None:
    # OpenSees answers an impossible section or backbone by ending the process.
    for name, value in values.items():
        if not (isfinite(value) and value > 0):
            raise ValueError(f"{name} must be above 0, not {value}")


@dataclass(frozen=True)
class Section:
    """One member of one frame. Sagging and hogging are a beam's; a column has them equal."""

    modulus: float
    area: float
    inertia: float
    sagging: float
    hogging: float
    cap_rotation: float
    fc: float
    hoops: float
    axial_ratio: float = 0.0  # the gravity load over area x fc
    bar_ratio: float = 1.0  # the bars in tension under sagging, over those under hogging


def concrete_modulus(fc: float) -> float:
    return 22000 * (fc / 10) ** 0.3 * MPA


def column_section(side: float, steel: float, axial: float, fy: float, fc: float) -> Section:
    """The couple of the two faces' bars, plus the axial load on a rectangular stress block."""
    block = axial / (0.85 * fc * MPA * side)
    if block > side:
        raise ValueError(f"concrete of {fc:.3g} MPa cannot carry the columns' gravity load")
    moment = steel * side**2 / 2 * fy * MPA * (side - 2 * COVER) + axial * (side - block) / 2
    inertia = CRACKED * side**4 / 12
    return Section(
        concrete_modulus(fc),
        side**2,
        inertia,
        moment,
        moment,
        COLUMN_CAP_ROTATION,
        fc,
        COLUMN_HOOPS,
        axial_ratio=axial / (side**2 * fc * MPA),
    )


def beam_section(steel: float, fy: float, fc: float) -> Section:
    """A T-section whose tension bars yield against a rectangular stress block."""
    depth = BEAM_DEPTH - COVER
    top_force = steel * BEAM_WIDTH * depth * fy * MPA

    def moment(force: float, width: float) -> float:
        block = force / (0.85 * fc * MPA * width)
        if block > depth:
            raise ValueError(f"concrete of {fc:.3g} MPa cannot balance the beams' bars")
        return force * (depth - block / 2)

    widths, depths = np.array([FLANGE_WIDTH, BEAM_WIDTH]), np.array([SLAB, BEAM_DEPTH - SLAB])
    areas, centres = widths * depths, depths.cumsum() - depths / 2
    arms = centres - np.average(centres, weights=areas)
    inertia = CRACKED * float(areas @ (depths**2 / 12 + arms**2))
    sagging, hogging = moment(top_force / 2, FLANGE_WIDTH), moment(top_force, BEAM_WIDTH)
    return Section(
        concrete_modulus(fc),
        float(areas.sum()),
        inertia,
        sagging,
        hogging,
        BEAM_CAP_ROTATION,
        fc,
        BEAM_HOOPS,
        bar_ratio=0.5,
    )


# Defines the material with this tag, for a section's hinges of this stiffness in all the frames.
type Hinge = Callable[[int, Section, float], None]


def stable_hinge(material: int, section: Section, stiffness: float) -> None:
    """It softens beyond its cap, but loses no strength in cycles."""
    backbone = []
    for moment in (FRAMES * section.sagging, -FRAMES * section.hogging):
        sign = np.sign(moment)
        at_yield = moment / stiffness
        at_cap = at_yield + sign * section.cap_rotation
        at_residual = at_cap + sign * SOFTENING_ROTATION
        backbone += [moment, at_yield, CAP * moment, at_cap, RESIDUAL * moment, at_residual]
    ops.uniaxialMaterial("Hysteretic", material, *backbone, 1.0, 1.0, 0.0, 0.0)


@dataclass(frozen=True)
class DeterioratingHinge:
    """The peak-oriented hinge of Ibarra, Medina & Krawinkler (2005).

    Its capacities are the medians that Haselton et al. (2008, 2016) fitted to tests of columns,
    each times a factor.
    """

    rotation_capacity: float = 1.0  # on the plastic rotation from yield to the cap
    post_cap_capacity: float = 1.0  # on the rotation from the cap to no strength
    energy_capacity: float = 1.0  # on the energy that cycles can dissipate

    def __post_init__(self) -> None:
        require_positive(**vars(self))
        # OpenSees stops weakening a hinge that overdraws its energy in one excursion. With less
        # than this a hinge at full strength could do so, and the frame would look safer for it.
        if self.energy_capacity < 0.1:
            raise ValueError(f"energy_capacity must be 0.1 or more, not {self.energy_capacity}")

    def __call__(self, material: int, section: Section, stiffness: float) -> None:
        axial, confinement = section.axial_ratio, 0.02 + 40 * section.hoops
        slip = 1.55  # The bars can slip out of the joints.
        to_cap = 0.13 * slip * 0.13**axial * confinement**0.65 * 0.57 ** (section.fc / 100)
        past_cap = min(0.76 * 0.031**axial * confinement**1.02, 0.10)
        sagging, hogging = FRAMES * section.sagging, FRAMES * section.hogging
        energy = 30 * 0.3**axial * to_cap * (sagging + hogging) / 2

        backbone = []
        # The side with fewer bars in tension crushes its concrete later.
        for moment, skew in (
            (sagging, section.bar_ratio**-0.225),
            (hogging, section.bar_ratio**0.225),
        ):
            rotations = self.rotation_capacity * to_cap * skew, self.post_cap_capacity * past_cap
            backbone += [*rotations, NEVER, moment, CYCLIC_CAP, CYCLIC_RESIDUAL]
        # OpenSees multiplies these by the positive yield moment alone. As in the calibration,
        # cycles lower the strength before and after the cap, and the rules for stiffness are off.
        strength = self.energy_capacity * energy / sagging
        capacities = strength, strength, NEVER, NEVER
        ops.uniaxialMaterial(
            "IMKPeakOriented", material, stiffness, *backbone, *capacities, *[1.0] * 6
        )


def joint(floor: int, line: int = 0) -> int:
    """The node on a floor (0 is the ground) and a column line."""
    return 100 * floor + line + 1


def build(
    fy_beam: float,
    fy_column: float,
    fc_beam: float,
    fc_column: float,
    mass: float,
    hinge: Hinge = stable_hinge,
) -> None:
    """Define the frame and its gravity loads, which stay the same whatever `mass` is."""
    require_positive(
        fy_beam=fy_beam, fy_column=fy_column, fc_beam=fc_beam, fc_column=fc_column, mass=mass
    )
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for floor, y in enumerate([0.0, *STOREYS.cumsum()]):
        for line, x in enumerate([0.0, *BAYS.cumsum()]):
            ops.node(joint(floor, line), x, y)
    ops.fixY(0.0, 1, 1, 1)
    p_delta, linear = 1, 2
    ops.geomTransf("PDelta", p_delta)
    ops.geomTransf("Linear", linear)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)

    tags = count(100 * (len(STOREYS) + 1))
    line_loads = FLOOR_MASSES * G / BAYS.sum()
    tributary = np.convolve(BAYS, [0.5, 0.5])
    for storey, line_load in enumerate(line_loads):
        floor = storey + 1
        floor_mass = mass * FLOOR_MASSES[storey] / FLOOR_MASSES.mean()
        for line, side in enumerate(COLUMN_SIDES):
            top = joint(floor, line)
            ops.mass(top, floor_mass * tributary[line] / BAYS.sum(), 0.0, 0.0)
            ops.load(top, 0.0, -(1 - LOAD_ON_BEAMS) * line_load * tributary[line], 0.0)
            axial = line_loads[storey:].sum() * tributary[line] / FRAMES
            column = column_section(side, COLUMN_STEEL[storey], axial, fy_column, fc_column)
            add_member(joint(storey, line), top, column, hinge, p_delta, tags)
        beam = beam_section(BEAM_STEEL[storey], fy_beam, fc_beam)
        for bay in range(len(BAYS)):
            ends = joint(floor, bay), joint(floor, bay + 1)
            element = add_member(*ends, beam, hinge, linear, tags)
            ops.eleLoad("-ele", element, "-type", "-beamUniform", -LOAD_ON_BEAMS * line_load)


def add_member(
    start: int, end: int, section: Section, hinge: Hinge, transformation: int, tags: count
) -> int:
    """Join two nodes by hinge, elastic element and hinge. Returns the elastic element."""
    length = float(np.linalg.norm(np.subtract(ops.nodeCoord(end), ops.nodeCoord(start))))
    # The hinges add flexibility, so the element is stiffer by as much.
    inertia = FRAMES * section.inertia * (1 + 1 / HINGE_STIFFNESS)
    stiffness = HINGE_STIFFNESS * 6 * section.modulus * inertia / length

    material, first, last, element = (next(tags) for _ in range(4))
    hinge(material, section, stiffness)

    for node, own in ((start, first), (end, last)):
        ops.node(own, *ops.nodeCoord(node))
        if node < joint(1):
            ops.fix(own, 1, 1, 0)
        else:
            ops.equalDOF(node, own, 1, 2)
    # Both hinges point along the member, so that a positive rotation is sagging in both.
    ops.element("zeroLength", first, start, first, "-mat", material, "-dir", 3)
    ops.element("zeroLength", last, last, end, "-mat", material, "-dir", 3)
    properties = FRAMES * section.area, section.modulus, inertia
    ops.element("elasticBeamColumn", element, first, last, *properties, transformation)
    return element


def set_solver() -> None:
    ops.wipeAnalysis()
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("ProfileSPD")
    use_newton()


def use_newton() -> None:
    ops.test("NormUnbalance", TOLERANCE, 10)
    ops.algorithm("NewtonLineSearch")  # plain Newton cycles between a hinge's branches


def use_patient_newton() -> None:
    # The deteriorating hinge gives a secant for its tangent, so Newton closes in slowly.
    ops.test("NormUnbalance", CYCLIC_TOLERANCE, 30)
    ops.algorithm("NewtonLineSearch", "-tol", 0.5)


def apply_gravity() -> None:
    set_solver()
    ops.integrator("LoadControl", 0.2)
    ops.analysis("Static")
    if ops.analyze(5) != 0:
        raise RuntimeError("no convergence under the gravity loads")
    ops.loadConst("-time", 0.0)


def first_period() -> float:
    return periods(1)[0]


def periods(modes: int) -> list[float]:
    # Unlike the default solver, this one repeats its last digits. It warns that it is slow, which
    # at this size it is not.
    with redirect_stderr(StringIO()):
        return [2 * pi / sqrt(square) for square in ops.eigen("-fullGenLapack", modes)]


def set_rayleigh_damping(ratio: float, long: float, short: float) -> None:
    """The damping is `ratio` at these two periods."""
    # Hinges take no part, since their dampers would carry large moments once they yield. The
    # elements make up for them (Zareian & Medina 2010).
    on_stiffness = ratio / pi * long * short / (long + short) * (1 + 1 / HINGE_STIFFNESS)
    ops.rayleigh(4 * pi * ratio / (long + short), 0.0, on_stiffness, 0.0)


def start_shaking(motion: Record, time_step: float) -> float:
    """Returns a step that lands on every sample of the record, so that no peak of it is skipped."""
    ops.timeSeries("Path", 2, "-dt", motion.dt, "-values", *motion.acceleration, "-factor", G)
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    set_solver()
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    return motion.dt / ceil(motion.dt / time_step - 1e-9)


def shake(motion: Record, period: float, time_step: float, collapse_drift: float) -> np.ndarray:
    """Each storey's peak drift ratio in %, up to the end of the motion or to collapse."""
    ops.rayleigh(2 * DAMPING * 2 * pi / period, 0.0, 0.0, 0.0)
    step = start_shaking(motion, time_step)
    floors = [joint(floor) for floor in range(1, len(STOREYS) + 1)]
    percent = (100 / STOREYS).tolist()
    peaks = [0.0] * len(STOREYS)
    time, end = 0.0, motion.time[-1]
    while time < end and max(peaks) < collapse_drift:
        advance(step, SPLITS)
        time += step
        below = 0.0
        for storey, node in enumerate(floors):
            above = ops.nodeDisp(node, 1)
            drift = abs(above - below) * percent[storey]
            if not isfinite(drift):
                raise RuntimeError(f"the displacements are not finite at {time:.3f} s")
            if drift > peaks[storey]:
                peaks[storey] = drift
                # A frame that is still leaning further when the record ends may yet fall.
                end = max(end, time + 2 * period)
            below = above
    return np.array(peaks)


def shake_to_rest(
    motion: Record, period: float, time_step: float, collapse_drift: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Peak drifts (%), peak accelerations (g), and the drifts left at rest or at collapse."""
    # OpenSees drops a record's last sample, so that had better be a zero.
    motion = Record(np.append(motion.acceleration, 0.0), motion.dt)
    step = start_shaking(motion, time_step)
    use_patient_newton()
    drifts, relative = follow(ceil((motion.time[-1] + 2 * period) / step), step, collapse_drift)
    ground = np.interp(step * np.arange(len(drifts) + 1), motion.time, motion.acceleration)
    pfa = np.append(np.abs(ground).max(), np.abs(relative + ground[1:, None]).max(axis=0))
    peaks = np.abs(drifts).max(axis=0)

    # The first mode outlasts the others, so long steps will do. The frame may yet fall in them.
    for _ in range(SPELLS):
        if peaks.max() >= collapse_drift:
            break
        drifts, _ = follow(40, period / 20, collapse_drift)
        peaks = np.maximum(peaks, np.abs(drifts).max(axis=0))
        if np.ptp(drifts, axis=0).max() < AT_REST:
            break
    centre = (drifts.max(axis=0) + drifts.min(axis=0)) / 2
    return peaks, pfa, np.abs(drifts[-1] if peaks.max() >= collapse_drift else centre)


def follow(steps: int, step: float, collapse_drift: float) -> tuple[np.ndarray, np.ndarray]:
    """Drift ratios (%) and relative accelerations (g) at each step, up to any collapse."""
    floors = [joint(floor) for floor in range(1, len(STOREYS) + 1)]
    percent = (100 / STOREYS).tolist()
    drifts, accelerations = [], []
    for _ in range(steps):
        advance(step, SPLITS, use_patient_newton)
        sways = [0.0, *(ops.nodeDisp(node, 1) for node in floors)]
        drifts.append([(sways[i + 1] - sways[i]) * scale for i, scale in enumerate(percent)])
        accelerations.append([ops.nodeAccel(node, 1) for node in floors])
        if not all(abs(drift) < collapse_drift for drift in drifts[-1]):
            break
    if not np.isfinite(drifts[-1]).all():
        raise RuntimeError(f"the displacements are not finite at {ops.getTime():.3f} s")
    return np.array(drifts), np.array(accelerations) / G


def advance(step: float, splits: int, algorithm: Callable[[], None] = use_newton) -> None:
    """Take one time step, in quarters if need be. `algorithm` sets the one that is in use."""
    if ops.analyze(1, step) == 0:
        return
    if splits:
        for _ in range(4):
            advance(step / 4, splits - 1, algorithm)
        return
    # A joint between softening hinges snaps however short the step. The initial stiffness is slow
    # to find where it lands, but sure.
    ops.test("NormUnbalance", TOLERANCE, 5000)
    ops.algorithm("ModifiedNewton", "-initial")
    if ops.analyze(1, step) != 0:
        # The drift so far would look like a mild response, so it must not be returned.
        raise RuntimeError(f"no convergence at {ops.getTime():.3f} s of the record")
    algorithm()


if __name__ == "__main__":
    strengths = {"fy_beam": 570, "fy_column": 570, "fc_beam": 46.8, "fc_column": 46.8}
    path = Path(__file__).parent / "records" / "synthetic_1.at2"
    print(solve(**strengths, mass=85.4, pga=0.3, bidirectional=1.5, record=str(path)))
