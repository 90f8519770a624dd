"""The planetary drive of Hleba's thesis (Zaporizhzhia Polytechnic, 2020), chapter 3 and its rig."""

import math
import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from ingest.config.train import load_planetary
from tests.conftest import ROOT
from twin.description import Drive, Planets
from twin.design.changeover import Switching
from twin.design.periods import Machine
from twin.design.planetary import design_planetary
from twin.design.planetary_description import PlanetaryTrain
from twin.drives import drive_of
from twin.drives.planetary import planet_shares
from twin.errors import InputError
from twin.physics import flywheel
from twin.simulator import fleet
from twin.stream import PressTwin
from twin.whatif.changes import Changes, changed_press

EXAMPLE = ROOT / "examples/planetary-rig.toml"
RIG = design_planetary(load_planetary(EXAMPLE))
PLANETS = Planets(count=3, mass_kg=0.98, inertia_kgm2=0.00049, orbit_radius_mm=63)


def rig(**changes):
    """Without the load."""
    tables = tomllib.loads(EXAMPLE.read_text(encoding="utf-8")) | {"load": None}
    return PlanetaryTrain(**tables | {name: (tables[name] or {}) | keys for name, keys in changes.items()})


def switched(train, engaging):
    machine = Machine(train)
    idle = machine.idling()
    return Switching(machine, idle if engaging else idle._replace(crank_rad_s=idle.flywheel_rad_s), engaging)


def test_hleba_table_4_1_speeds_in_the_four_periods_of_figure_3_3():
    engagement, driven, stop, held = RIG.periods
    assert (engagement.sun_rpm[0], engagement.ring_rpm[0], driven.carrier_rpm[-1]) == approx((400, -133, 100), abs=0.5)
    assert set(driven.ring_rpm) == set(held.carrier_rpm) == {0}
    assert held.crank_deg[0] == approx(360, abs=0.2)
    for period in RIG.periods:
        assert np.add(period.sun_rpm, np.multiply(3, period.ring_rpm)) == approx(np.multiply(4, period.carrier_rpm))
    assert max(stop.crank_brake_nm) == approx(60, abs=0.1)


def test_hleba_4_3_the_rig_engages_in_under_0_02_s_and_2_to_5_degrees():
    assert RIG.engagement.time_s < 0.02 and 2 < RIG.engagement.angle_deg < 5
    assert max(RIG.engagement.flywheel_dip, RIG.stop.flywheel_dip) < 0.01
    assert RIG.braking_angle_deg == approx(13.4, abs=1)


@pytest.mark.parametrize(("brake_nm", "measured_ms"), [(45, 61.13), (60, 46.16), (80, 36.48)])
def test_hleba_table_4_4_braking_times(brake_nm, measured_ms):
    assert 1000 * switched(rig(crank={"brake_nm": brake_nm}), False).measured().time_s == approx(measured_ms, rel=0.02)


def test_hleba_3_18_to_3_22_with_j_n_for_j_v_and_j_o_for_j_s():
    """A stop with both brakes slipping, against the thesis's own equations under another integrator."""
    train = rig(
        ring={"brake_nm": 20, "fall_s": 0.01, "drag_nm": 1.5}, crank={"drag_nm": 2, "rise_s": 0, "brake_nm": 70}
    )
    machine, stop, p = Machine(train), switched(train, False), 3
    j_a, j_b, j_h = machine.inertias.flywheel / 16, machine.inertias.slip * 9 / 16, machine.inertias.crank
    j_s, j_v = j_b / (j_a * p**2), j_h / (j_a * (1 + p) ** 2)
    coefficients = np.array(
        [
            [j_v + j_s, -j_v / p, -j_s / (1 + p)],
            [j_s / (1 + p), 1 / (p * (1 + p)), -(1 + j_s) / (1 + p) ** 2],
        ]
    ) / (j_a * (j_v + j_s + j_v * j_s))

    def rates(time_s, state):
        torques = machine.motor_nm(state[0] / 4) - 8, 1.5 + 20 * math.exp(-time_s / 0.01), 72
        return [*coefficients @ torques, state[1]]

    speed = machine.idling().flywheel_rad_s
    solved = solve_ivp(rates, (0, 0.1), [4 * speed, speed, 0], events=lambda _, state: state[1], rtol=1e-9)
    sun_rad_s, _, angle_rad = solved.y_events[0][0]
    assert (stop.end.time_s, stop.end.angle_rad) == approx((solved.t_events[0][0], angle_rad), rel=3e-3)
    assert 4 * stop.end.flywheel_rad_s == approx(sun_rad_s, rel=1e-4)


@pytest.mark.parametrize("power", [0.5, 2])
def test_hleba_3_13_a_torque_that_rises_as_a_power_of_time(power):
    stop = switched(rig(crank={"rise_s": 0.2, "rise_power": power}), False)
    momentum = RIG.braked_inertia_kgm2 * stop.moments[0].crank_rad_s
    assert stop.end.time_s == approx(((power + 1) * momentum * 0.2**power / 60) ** (1 / (power + 1)), rel=0.005)


def test_hleba_3_4_the_carrier_waits_until_the_rising_torque_passes_the_falling_one():
    got = switched(rig(ring={"rise_s": 0.2, "lead_s": 0.01}, crank={"fall_s": 0.05}), True).measured()
    grip_nm, brake_nm = -640 * math.expm1(-got.waiting_s / 0.2), 60 * math.exp(-(got.waiting_s + 0.01) / 0.05)
    assert grip_nm * 4 / 3 == approx(brake_nm, rel=0.02)
    assert got.time_s == approx(0.01 + got.slipping_s)
    assert got.gap_s == 0 < got.released_heat_j < got.overlap_j


def test_hleba_3_3_a_gap_lets_the_crank_run_free_and_heats_nothing():
    got = switched(rig(crank={"lead_s": 0.02}), False).measured()
    assert (got.gap_s, got.free_run_deg, got.overlap_j) == approx((0.02, 12, 0), abs=0.02)
    assert got.angle_deg == approx(got.slipping_deg + 12, abs=0.02)
    assert switched(rig(crank={"lead_s": 0.05}, ring={"fall_s": 0.01}), False).measured().gap_s == approx(0.02)


def test_hleba_3_3_an_overlap_drags_the_crank_through_its_brake():
    got = switched(rig(crank={"lead_s": -0.03, "rise_s": 0}), False).measured()
    assert got.waiting_s == approx(0.03)
    assert got.overlap_j == approx(60 * 10.4 * 0.03, rel=0.03)


def test_an_overlap_of_10_ms_looks_like_a_late_valve_and_barely_moves_the_flywheel():
    clean, overlapping = (switched(rig(crank={"lead_s": lead_s}), False) for lead_s in (0, -0.01))
    assert overlapping.braking_angle_deg() == approx(clean.braking_angle_deg(), rel=0.02)
    assert overlapping.measured().time_s - clean.measured().time_s == approx(0.006, abs=5e-4)
    assert overlapping.measured().flywheel_dip - clean.measured().flywheel_dip == approx(0.001, abs=2e-4)


def test_the_heats_are_those_of_the_closed_form():
    inertias, speed = Machine(rig()).inertias, RIG.idle_rpm * math.pi / 120
    assert RIG.engagement.heat_j == approx(inertias.engagement_heat_j(speed), rel=0.005)
    assert RIG.stop.heat_j == approx(inertias.stop_heat_j(speed), rel=0.01)


def test_hleba_3_16_and_3_23_idle_speed_and_run_up():
    machine = Machine(rig())
    most_nm, slip = machine.motor.breakdown_torque_nm * 3.69, machine.motor.breakdown_slip
    assert RIG.idle_rpm == approx(1500 / 3.69 * (1 - slip / (2 * most_nm) * 8), rel=1e-4)
    inertia = RIG.inertias_kgm2.sun + RIG.inertias_kgm2.ring / 9
    constant_s = flywheel.time_constant_s(inertia, 4 * machine.synchronous_rad_s, most_nm)
    end_slip = 1 - 0.95 * RIG.idle_rpm * 3.69 / 1500
    assert RIG.run_up_s == approx(flywheel.recovery_s(constant_s, most_nm / 8, slip, 1, end_slip))


def test_the_rings_brake_engages_and_holds_with_the_torques_that_it_is_said_to_need():
    weak = rig(ring={"brake_nm": RIG.ring_brake_to_engage_nm, "rise_s": 0})
    assert switched(weak, True).measured().angle_deg == approx(90, rel=0.02)
    assert max(RIG.periods[1].ring_brake_nm) == approx(RIG.ring_brake_to_hold_nm, rel=0.01) == 300
    slipping = design_planetary(rig(ring={"brake_nm": 290}, load={"torque_nm": 400, "angle_deg": 10}))
    assert min(slipping.periods[1].ring_rpm) < -1
    assert "cannot hold the load" in " ".join(slipping.notes)


def test_a_stop_of_over_a_turn_still_ends_at_the_top_and_is_noted():
    got = design_planetary(rig(crank={"brake_nm": 1.5}, gears={"ring_teeth": 64}, ring={"brake_nm": 5}))
    assert got.periods[-1].crank_deg[0] == approx(720, abs=1)
    assert all(
        words in " ".join(got.notes) for words in ("90° to 120°", "over 15°", "whole number", "evenly", "one turn")
    )


@pytest.mark.parametrize("p", [2, 3, 4.5])
def test_hleba_3_7_to_3_10_follow_from_3_6_with_one_member_held(p):
    (sun, ring, carrier), i = planet_shares(p), -p
    assert sun + ring / p**2 == approx(4 / (1 + i) ** 2)
    assert sun * p**2 + ring == approx(4 * i**2 / (1 + i) ** 2)
    assert sun + carrier / (1 + p) ** 2 == approx(4 * i**2 / (1 - i**2) ** 2)
    assert sun * (1 + p) ** 2 + carrier == approx(4 * i**2 / (1 + i) ** 2)


def described(planets, ratio=4):
    inertias = {"flywheel_inertia_kgm2": 1.25, "crank_inertia_kgm2": 0.08, "ring_inertia_kgm2": 0.1}
    drive = Drive(kind="planetary", ratio=ratio, planets=planets, **inertias)
    return fleet.presses()[0].model_copy(update={"drive": drive})


@pytest.mark.parametrize(("ratio", "w", "u"), [(4, 0, 10), (4, 10, 10), (5.5, 3, 7)])
def test_hleba_3_2_described_planets_add_the_energy_of_their_orbit_and_absolute_spin(ratio, w, u):
    def twice_energy(planets):
        inertias = drive_of(described(planets, ratio)).inertias()
        return inertias.crank * w**2 + inertias.flywheel * u**2 + inertias.slip * (w - u) ** 2

    planet_m = 0.063 * (ratio - 2) / ratio
    spin = (w * 0.063 - ratio * u * (0.063 - planet_m)) / planet_m  # it rolls on the sun
    assert twice_energy(PLANETS) - twice_energy(None) == approx(3 * (0.98 * (0.063 * w) ** 2 + 0.00049 * spin**2))


def test_planets_count_once_in_a_what_if_and_make_another_machine_of_a_snapshot():
    press = described(PLANETS)
    assert vars(drive_of(changed_press(press, Changes())).inertias()) == approx(vars(drive_of(press).inertias()))
    assert PressTwin(press).snapshot() != PressTwin(described(None)).snapshot()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ring_teeth = 63", "ring_teeth = 21", "no room for planets"),
        ("inertia_kgm2 = 0.00049", "inertia_kgm2 = 0.0015", "one planet's"),
        ("rise_s = 0.0049", "rise_s = 49", "not ms"),
        ("rise_s = 0.0049", "rise_power = 2", "needs rise_s"),
        ("drag_nm = 8", "drag_nm = 50", "cannot start"),
        ("torque_nm = 400\nangle_deg = 10", "torque_nm = 800\nangle_deg = 90", "over half its speed"),
        ("[gears]", "[gear]", "gears"),
    ],
)
def test_an_impossible_drive_is_refused(tmp_path, old, new, words):
    text = EXAMPLE.read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "drive.toml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        design_planetary(load_planetary(tmp_path / "drive.toml"))


@pytest.mark.slow
def test_a_ring_brake_that_cannot_move_the_crank_is_refused():
    with pytest.raises(InputError, match="does not come to an end"):
        design_planetary(rig(ring={"brake_nm": 1}, crank={"drag_nm": 5}))
