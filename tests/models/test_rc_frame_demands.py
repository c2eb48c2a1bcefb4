"""The frame with deteriorating hinges, against calculations that share no code with it."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from alphacut import Collapsed
from alphacut.seismic import Record, read_record, scale_to_spectrum
from tests.models import test_rc_frame as paper
from tests.models.test_rc_frame import HEIGHTS, MEANS, MODELS, OTHERS, TO_DRIFTS, elastic_modes, ops

frame = paper.frame

REAL = Path(__file__).parents[3] / "shared" / "records"
STIFFNESS = 2e6


def at(sa, number):
    record = read_record(MODELS / "records" / "suite" / f"synthetic_{number:02}.at2")
    return scale_to_spectrum(record, 0.78, sa)


def cut(record, seconds):
    return Record(record.acceleration[: round(seconds / record.dt)], record.dt)


def outcome(frame, record, **inputs):
    try:
        return frame.respond(record=record, **inputs)
    except Collapsed as collapse:
        return collapse.outputs


@pytest.mark.parametrize(("design", "damping"), [(MEANS, 0.05), (OTHERS, 0.02)])
def test_elastic_drifts_and_accelerations_agree_with_modal_superposition(frame, design, damping):
    record = cut(at(0.08, 3), 4)  # It stops in mid-shaking.
    time = np.arange(0, 6, 0.005)
    ground = np.interp(time, [*record.time, 4], [*record.acceleration, 0])
    omegas, shapes, masses = elastic_modes(design)
    first, third = omegas[0], omegas[2]
    sway = acceleration = 0
    for omega, shape in zip(omegas, shapes.T, strict=True):
        drag = 2 * damping * (first * third + omega**2) / (first + third)
        mode = ([[0, 1], [-(omega**2), -drag]], [[0], [-shape @ masses]], np.eye(2), [[0], [0]])
        position, speed = signal.lsim(mode, ground, time)[1].T
        sway += 9.80665 * np.outer(position, shape[::3])
        acceleration -= np.outer(omega**2 * position + drag * speed, shape[::3])

    frame.build(**design)
    frame.apply_gravity()
    leaning = np.array([ops.nodeDisp(frame.joint(floor), 1) for floor in range(1, 5)])
    drift = 100 * np.abs((sway + leaning) @ TO_DRIFTS.T).max(axis=0) / HEIGHTS

    outputs = frame.respond(record=record, **design, damping=damping, time_step=0.005)
    assert outputs["period"] == pytest.approx(2 * np.pi / first, rel=1e-4)
    assert outputs["drift"] == pytest.approx(drift, rel=0.01)
    assert outputs["midr"] == max(outputs["drift"])
    assert outputs["pfa"][0] == pytest.approx(record.pga)
    assert outputs["pfa"][1:] == pytest.approx(np.abs(acceleration).max(axis=0), rel=0.03)
    assert outputs["residual_drift"].max() < 0.01


def bend(*turns):
    """The moment in material 1 at each of these rotations, reached one after another."""
    ops.testUniaxialMaterial(1)
    moments = []
    for start, end in zip([0, *turns], turns, strict=False):
        for rotation in np.linspace(start, end, 400)[1:]:
            ops.setStrain(rotation)
        moments.append(ops.getStress())
    return np.array(moments)


def column_hinge(frame, **factors):
    """Its yield moment. The concrete is of 40 MPa, under a tenth of its squash load."""
    section = frame.column_section(0.4, 0.02, 640, 500, 40)
    ops.wipe()
    frame.DeterioratingHinge(**factors)(1, section, STIFFNESS)
    return 3 * section.sagging


# Haselton's equations by hand. The column: 0.2015 x 0.8154 x 0.4166 x 0.7986 rad to the cap, and
# 30 x 0.8866 times that for the energy. The beam: 0.2015 x 0.3039 x 0.7986 rad.
COLUMN_TO_CAP, COLUMN_ENERGY, BEAM_TO_CAP = 0.05467, 1.454, 0.04890


@pytest.mark.parametrize(("rotation", "post_cap"), [(1, 1), (0.5, 2)])
def test_a_hinge_follows_haseltons_backbone(frame, rotation, post_cap):
    moment = column_hinge(frame, rotation_capacity=rotation, post_cap_capacity=post_cap)
    cap = moment / STIFFNESS + rotation * COLUMN_TO_CAP
    found = bend(moment / STIFFNESS, cap, cap + 0.05 * post_cap, cap + 0.11 * post_cap)
    assert found / moment == pytest.approx([1, 1.13, 1.13 / 2, 0.01], abs=0.002)


def strength_after_one_excursion(forth, back, caps, energy, reach):
    """Ibarra's rule: the share of strength lost is the energy spent over the energy left."""
    plastic = reach - forth / STIFFNESS
    top = forth * (1 + 0.13 * plastic / caps[0])
    spent = (forth**2 - top**2) / STIFFNESS / 2 + (forth + top) / 2 * plastic
    kept = 1 - spent / (energy - spent)
    return kept * back * (1 + 0.13 * (reach - kept * back / STIFFNESS) / caps[1])


@pytest.mark.parametrize("energy", [1, 0.3])
def test_a_column_loses_strength_in_every_cycle(frame, energy):
    moment = column_hinge(frame, energy_capacity=energy)
    peaks = np.abs(bend(*[0.02, -0.02] * 4))
    capacity = energy * COLUMN_ENERGY * moment
    expected = strength_after_one_excursion(moment, moment, [COLUMN_TO_CAP] * 2, capacity, 0.02)
    assert peaks[0] - peaks[1] == pytest.approx(peaks[0] - expected, rel=0.01)
    assert (np.diff(peaks) < -0.005 * moment).all()


def test_the_least_energy_allowed_is_used_up_by_wide_cycles(frame):
    moment = column_hinge(frame, energy_capacity=0.1)
    assert np.abs(bend(0.1, -0.1, 0.1)[1:]).max() < 0.02 * moment


def test_a_beams_energy_rests_on_the_mean_of_its_two_strengths(frame):
    section = frame.beam_section(0.01, 500, 40)
    sagging, hogging = 3 * section.sagging, 3 * section.hogging
    ops.wipe()
    frame.DeterioratingHinge()(1, section, STIFFNESS)
    caps = BEAM_TO_CAP * np.array([1.1688, 0.8556])
    energy = 30 * BEAM_TO_CAP * (sagging + hogging) / 2
    expected = strength_after_one_excursion(sagging, hogging, caps, energy, 0.03)
    assert -bend(0.03, -0.03)[1] == pytest.approx(expected, rel=2e-4)


def test_the_residual_drift_is_where_a_long_free_vibration_ends(frame):
    pulse = Record(0.9 * np.sin(np.linspace(0, np.pi, 21)), 0.02)
    found = frame.respond(record=pulse)["residual_drift"]
    frame.respond(
        record=Record(np.append(pulse.acceleration, np.zeros(1000)), 0.02), time_step=0.02
    )
    sway = [ops.nodeDisp(frame.joint(floor), 1) for floor in range(1, 5)]
    assert found == pytest.approx(100 * np.abs(TO_DRIFTS @ sway) / HEIGHTS, abs=0.02)
    assert found.max() > 0.3


def test_a_collapse_stops_the_run_and_carries_every_output(frame):
    record = at(8, 4)
    with pytest.raises(Collapsed) as collapse:
        frame.respond(record=record)
    outputs = collapse.value.outputs
    sizes = {name: np.size(value) for name, value in outputs.items()}
    assert sizes == {"midr": 1, "drift": 4, "pfa": 5, "residual_drift": 4, "period": 1}
    assert 10 <= outputs["midr"] == max(outputs["residual_drift"]) < 11.5
    assert ops.getTime() < record.time[-1] / 2


def test_a_frame_that_falls_after_the_record_has_collapsed(frame):
    with pytest.raises(Collapsed):
        frame.respond(record=Record([0, *[4] * 5], 0.02))
    assert ops.getTime() > 0.14


def test_cyclic_loss_of_strength_can_bring_the_frame_down(frame):
    assert frame.respond(record=at(2.05, 16), time_step=0.02)["midr"] < 10
    with pytest.raises(Collapsed):
        frame.respond(record=at(2.05, 16), time_step=0.02, energy_capacity=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(("number", "capacity"), [(1, 2.97), (4, 1.76), (9, 3.37)])
@pytest.mark.parametrize("time_step", [0.02, 0.005])
def test_the_collapse_capacity_holds_at_another_time_step(frame, number, capacity, time_step):
    assert outcome(frame, at(0.97 * capacity, number), time_step=time_step)["midr"] < 10
    assert outcome(frame, at(1.03 * capacity, number), time_step=time_step)["midr"] >= 10


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 23))
def test_widely_scattered_frames_converge(frame, number):
    medians = {**MEANS, "damping": 0.04}
    medians |= dict.fromkeys(["rotation_capacity", "post_cap_capacity", "energy_capacity"], 1)
    factors = np.random.default_rng(number).lognormal(0, [0.1, 0.1, 0.25, 0.25, 0.15, *[0.8] * 4])
    inputs = {name: medians[name] * factor for name, factor in zip(medians, factors, strict=True)}
    inputs["energy_capacity"] = max(inputs["energy_capacity"], 0.1)
    mild, severe = (outcome(frame, at(sa, number), **inputs) for sa in (0.05, 3))
    assert 0 < mild["midr"] < 0.5 < severe["midr"] < 12


@pytest.mark.slow
@pytest.mark.parametrize("name", ["elCentro.AT2", "NIS090.AT2", "Rinaldi228.AT2"])
def test_a_real_record_runs_from_elastic_to_collapse(frame, name):
    if not (REAL / name).exists():
        pytest.skip("the real records are not ours to ship")
    record = scale_to_spectrum(read_record(REAL / name), 0.777, 1)
    # The first mode alone moves its centre of mass, 9 m up, by the spectral displacement.
    mean_drift = 100 * 0.05 * 9.80665 * (0.777 / 2 / np.pi) ** 2 / 9
    assert mean_drift < frame.respond(record=record.scaled(0.05))["midr"] < 1.5 * mean_drift
    with pytest.raises(Collapsed):
        frame.respond(record=record.scaled(15))


def test_an_unconverged_run_fails(frame):
    frame.TOLERANCE = frame.CYCLIC_TOLERANCE = 1e-30
    frame.apply_gravity = lambda: None
    with pytest.raises(RuntimeError, match="no convergence at"):
        frame.respond(record=at(1, 1))


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"record": "suite/synthetic_01.at2"}, TypeError, "must be a Record"),
        ({"damping": 5}, ValueError, "0.05 for 5%"),
        ({"rotation_capacity": 0}, ValueError, "rotation_capacity must be above 0"),
        ({"energy_capacity": float("nan")}, ValueError, "energy_capacity must be above 0"),
        ({"energy_capacity": 0.05}, ValueError, "0.1 or more"),
        ({"time_step": 0}, ValueError, "time_step must be above 0"),
    ],
)
def test_impossible_inputs_are_refused(frame, change, error, cause):
    with pytest.raises(error, match=cause):
        frame.respond(**{"record": Record([0, 1], 0.02), **change})
