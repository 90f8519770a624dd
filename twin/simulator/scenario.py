"""What a simulation is told: the machine's condition, how that changes, the work and the instruments."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, get_args

from twin.errors import InputError

JobMode = Literal["single", "continuous", "mid_stroke", "inch"]

MOST_BELT_SLIP = 0.15
MOST_EXHAUST_FACTOR = 50.0
LEAST_STIFFNESS_FACTOR = 0.05
WARM_OIL_C = 50.0


def _within(least: float, most: float, default: float | None) -> Any:
    return field(default=default, metadata={"range": (least, most)})


def _check(name: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{name} = {value:g} cannot be simulated. Give a value from {least:g} to {most:g}")


def _check_ranges(settings: Any) -> None:
    for each in fields(settings):
        if each.metadata:
            _check(each.name, getattr(settings, each.name), *each.metadata["range"])


@dataclass(frozen=True, slots=True)
class Condition:
    """The machine's state. The defaults are a new press."""

    brake_wear_mm: float = _within(0, 300, default=0.0)
    friction_factor: float = _within(0, 3, default=1.0)
    """The lining's friction over a new one's; oil lowers it."""
    brake_heat_k: float = _within(0, 1000, default=0.0)
    """The brake's temperature above the shop's. Each stop raises it, and it cools with time."""
    fade_per_100k: float = _within(0, 5, default=0.0)
    """Friction is multiplied by exp(-fade_per_100k x brake_heat_k / 100)."""
    exhaust_factor: float = _within(0.1, MOST_EXHAUST_FACTOR, default=1.0)
    """The emptying time over a new muffler's."""
    fill_factor: float = _within(0.1, 50, default=1.0)
    """The filling time over a new valve's."""
    supply_pressure_mpa: float | None = _within(0, 15, default=None)
    """None is the description's."""
    belt_slip_rated: float = _within(0, MOST_BELT_SLIP, default=0.01)
    counterbalance_error: float = _within(-2, 2, default=0.0)
    """The slide's unbalanced torque at 90°, over the motor's rated torque. Positive is too little air."""
    voltage_factor: float = _within(0.5, 1.2, default=1.0)
    """Supply voltage over the nameplate's."""
    motor_heat_k: float = _within(-100, 150, default=0.0)
    """The rotor's temperature above the one at which the nameplate holds."""
    encoder_slip: float = _within(0, 1, default=0.0)
    """The share of the crank's motion that its encoder misses."""
    encoder_dead: bool = False
    current_stuck: bool = False
    missed_stroke_chance: float = _within(0, 1, default=0.0)
    """How often a clutchless drive's latch fails to take when it should, at each top."""
    uncommanded_stroke_chance: float = _within(0, 1, default=0.0)
    """How often it takes or holds when it should not, at each top."""
    ringing_hz: float = 0.0
    """The natural frequency of the crank's encoder end against the rest, when new. 0 is rigid."""
    ringing_damping: float = _within(0.001, 0.9, default=0.03)
    """As a share of critical damping."""
    stiffness_factor: float = _within(LEAST_STIFFNESS_FACTOR, 10, default=1.0)
    """The stiffness behind that ringing, over a new drive's. The frequency goes with its root."""
    backlash_deg: float = _within(0, 10, default=0.0)
    """The play between the crank and its encoder's end, from flank to flank."""
    valve_late_s: float = _within(0, 1, default=0.0)
    """Added to the valve's delay at a stop."""
    valve_late_start_s: float = _within(0, 1, default=0.0)
    """Added to it at a start."""
    supply_swing: float = _within(0, 0.5, default=0.0)
    """How far the compressor's cycle takes the supply up and down, as a share."""
    die_inertia: float = _within(-0.5, 2, default=0.0)
    """What the die adds to the crank's inertia at 90°, as a share. It goes with the squared sine of the angle."""
    clutch_friction_factor: float = _within(0, 3, default=1.0)
    oil_c: float = _within(-20, 120, default=WARM_OIL_C)
    """The temperature of a wet brake's oil. This and the next two need `brake.air_gap_mm`."""
    shim_mm: float = _within(0, 300, default=0.0)
    """The travel that shims have taken back, which also gives the springs their compression back."""
    spring_factor: float = _within(0.3, 2, default=1.0)
    """The springs' force over that of new ones, at the same compression."""

    def __post_init__(self) -> None:
        _check_ranges(self)
        if self.ringing_hz != 0:
            _check("ringing_hz", self.ringing_hz, 2, 500)


@dataclass(frozen=True, slots=True)
class Build:
    """What the description does not say about the machine. None is in proportion to what it does say."""

    braking_angle_deg: float | None = _within(1, 1500, default=None)
    """Of a new brake at full speed. With an air gap, it is the angle that its full torque would take."""
    clutch_torque: float | None = _within(0.5, 100, default=None)
    """Over the brake's. Full load is then cut to what this clutch can carry."""
    valve_delay_s: float | None = _within(0, 1, default=None)
    exhaust_s: float | None = _within(0.002, 1, default=None)
    fill_s: float | None = _within(0.002, 1, default=None)
    """These two size the orifices. For air, they are the time constants of choked flow with the piston at a new
    clutch. For oil, they are the times for a new brake's travel."""
    friction_slope: float = _within(-0.5, 1, default=0.0)
    """How much more friction the brake has at rest than at full speed, as a share."""
    supply_period_s: float = _within(1, 1e6, default=120.0)
    """Of the compressor's cycle."""
    slip_compensation: float = _within(0, 0.95, default=0.8)
    """The share of the motor's slip that a frequency drive makes up for."""
    dead_volume_mm: float | None = _within(0.2, 500, default=None)
    """Over the piston's area. This and all that follow need `brake.air_gap_mm`."""
    wear_volume: float = _within(0, 1, default=1.0)
    """The share of the travel gained that adds to the full cylinder. The rest comes off the dead volume."""
    polytropic: float = _within(1, 1.4, default=1.2)
    """The air's exponent, between 1 at constant temperature and 1.4 without any flow of heat."""
    critical_ratio: float = _within(0, 0.9, default=0.4)
    """The pressure ratio under which air is choked: 0.53 in an ideal nozzle, and less in a valve."""
    flow_exponent: float = _within(0.25, 1, default=0.5)
    """Of the subsonic ellipse for air, and of the pressure drop for oil: 1 is laminar."""
    oil_stiffness: float = _within(2, 1000, default=30.0)
    """The bulk modulus of oil and hoses together, over the described supply pressure."""
    spring_exponent: float = _within(0.3, 2, default=1.0)
    """The springs' force goes with this power of their compression. Disc springs have less than 1."""
    clutch_springs: float = _within(0, 1, default=0.0)
    """The force of the clutch's own release springs at the end of the travel, over the brake springs' when new."""
    seal_friction: float = _within(0, 0.2, default=0.03)
    """Over the same force."""
    pack_mm: float = _within(0.005, 2, default=0.05)
    """How far that force compresses a pack of discs."""
    flight_s: float = _within(0.0005, 0.05, default=0.003)
    """The piston's mass, as the time in which that force alone would throw it across a new gap."""
    film_s: float = _within(0, 0.5, default=0.015)
    """The time constant with which warm oil is squeezed out of a wet brake or clutch."""
    film_per_k: float = _within(0, 0.1, default=0.025)
    """That time grows by this share for each kelvin that the oil is colder, as its viscosity does."""

    def __post_init__(self) -> None:
        _check_ranges(self)


@dataclass(frozen=True, slots=True)
class Growth:
    """What each stroke adds to the `Condition` field of the same name."""

    brake_wear_mm: float = _within(0, 10, default=0.0)
    exhaust_factor: float = _within(0, 1, default=0.0)
    belt_slip_rated: float = _within(0, 0.01, default=0.0)
    stiffness_factor: float = _within(-0.1, 0, default=0.0)
    """Negative, to loosen."""

    def __post_init__(self) -> None:
        _check_ranges(self)


@dataclass(frozen=True, slots=True)
class Job:
    """A run of strokes with one die, in one mode."""

    load: float = _within(0, 2, default=0.5)
    """Peak forming force over nominal force."""
    pause_s: float | None = _within(0, 1e7, default=None)
    """From rest to the next start. None is about as long as the flywheel needs, and varies as an operator does."""
    mode: JobMode = "single"
    """Every mode ends at the top. `mid_stroke` first stops on the way, and `inch` first takes three short steps."""
    strokes: int = _within(1, 1e12, default=10)
    speed: float = _within(0.05, 1.5, default=1.0)
    """The frequency drive's setting, over the nameplate's frequency."""
    reverse: bool = False
    stop_deg: float = _within(50, 300, default=90.0)
    """About where `mid_stroke` gives its first command, in the direction of travel."""
    motor_off_s: float = _within(0, 1e7, default=0.0)
    """For how long the motor is switched off before the job. The operator then waits for the flywheel."""

    def __post_init__(self) -> None:
        _check_ranges(self)
        if self.mode not in get_args(JobMode):
            raise InputError(f"mode = {self.mode!r} is not known. Give one of {', '.join(get_args(JobMode))}")


@dataclass(frozen=True, slots=True)
class Instruments:
    """Which signals there are, and how good."""

    run: bool = True
    motor_current: bool = True
    flywheel: bool = True
    """Only where the description has a flywheel encoder."""
    air_pressure: bool = False
    current_noise: float = _within(0, 1, default=0.005)
    """One standard deviation, over rated current."""
    current_lag_s: float = _within(0, 10, default=0.02)
    """The time constant of the RMS transducer."""
    pressure_noise_mpa: float = _within(0, 1, default=0.003)
    dither: float = _within(0, 1, default=0.0)
    """The share of samples in which a standing crank's encoder reads one count more."""
    scan_s: float = _within(0, 1, default=0.0)
    """A PLC holds all readings for this long. 0 reads them at each sample."""
    eccentricity_deg: float = _within(0, 5, default=0.0)
    """The error that a sprocket off its centre gives the crank's encoder, once a turn."""

    def __post_init__(self) -> None:
        _check_ranges(self)


@dataclass(frozen=True, slots=True)
class Scenario:
    """All that a simulation is told. The defaults are a new press that does not wear."""

    condition: Condition = Condition()
    growth: Growth = Growth()
    jobs: tuple[Job, ...] = ()
    """Worked in turn, over and over. Without any, the operator mixes all modes and changes the load."""
    instruments: Instruments = Instruments()
    scatter: float = _within(0, 0.2, default=0.01)
    """How friction, valve delay and load vary from one stroke to the next: a relative standard deviation."""
    idle_s: float = _within(0, 1e9, default=3.0)
    """Before the first stroke."""
    build: Build = Build()

    def __post_init__(self) -> None:
        _check_ranges(self)
