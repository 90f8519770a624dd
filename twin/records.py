"""What the twin reports. These records are also the JSON that users get and the rows that the store keeps.

Times named `*_s` that mark a moment are on the source's own time scale. A quantity that the signals cannot show is
None, and `reasons` says why under that quantity's name. A new field needs a default, so that stored records still open.
"""

from typing import Literal

from msgspec import Struct

StopKind = Literal["top", "mid_stroke", "inch"]
StrokeMode = Literal["single", "continuous", "interrupted", "inching"]

STOP_QUANTITIES = (
    "speed_rpm",
    "stop_time_s",
    "stop_angle_deg",
    "braking_angle_deg",
    "response_s",
    "overrun_deg",
    "brake_torque_nm",
)


class Record(Struct, frozen=True, kw_only=True):
    """Base of all records."""


class Stop(Record, frozen=True, kw_only=True):
    """One fall of `run`."""

    at_s: float
    """The stop command."""
    kind: StopKind | None
    """None only where a gap hid the command or lost the top position."""
    measured: bool = False
    """False for an inch, and for a stop that a gap, a restart or a fault spoilt: see `reasons`."""
    speed_rpm: float | None = None
    stop_time_s: float | None = None
    stop_angle_deg: float | None = None
    braking_angle_deg: float | None = None
    response_s: float | None = None
    overrun_deg: float | None = None
    brake_torque_nm: float | None = None
    exceeded: tuple[str, ...] = ()
    """The limits that this stop passed. Even an unmeasured stop has them where the crank was seen to go too far."""
    uncertainty: dict[str, float] = {}
    """One standard deviation of each quantity, in its own unit."""
    reasons: dict[str, str] = {}
    command_angle_deg: float | None = None
    """Where the crank was at the command, past top dead centre: 0 to 360."""
    strokes: int = 0
    """Strokes that the twin had counted by then."""
    run_s: float | None = None
    """How long `run` had been high."""
    run_angle_deg: float | None = None
    """How far the crank turned in that time."""
    deceleration_rad_s2: float | None = None
    """The mean between 80 % and 10 % of the speed at the command."""
    brake_alone: bool = False
    """Whether spring against air explains the whole curve. If not, something else, such as the die, had a part."""
    torque_rise_s: float | None = None
    """The time constant with which the brake's torque rose."""
    supply_pressure_mpa: float | None = None
    """In the cylinder at the command."""
    valve_delay_s: float | None = None
    """From the command until the pressure began to fall."""
    exhaust_s: float | None = None
    """The time constant with which it fell: after the piston's travel, where it has one."""
    slide_travel_mm: float | None = None
    """The slide's way from the command until rest, down and up added together."""
    ringing_hz: float | None = None
    """The natural frequency at which the crank rang once it was at rest. Most stops show none, or are not tried."""
    engagement_ringing_hz: float | None = None
    """The same after the engagement that this stop ended."""
    start_delay_s: float | None = None
    """From `run` rising until the crank began to turn, in the engagement that this stop ended."""
    reverse: bool = False
    """The crank turned backwards. Speed, angles and overrun count in the direction of turning, and the command's angle
    does not."""
    brake_deceleration_rad_s2: float | None = None
    """`deceleration_rad_s2` as it would have been without the die, through which a fast press passes as it stops.
    It is given however uncertain it is, for those who weigh it by its uncertainty, unless the die may hide in it."""
    brake_response_s: float | None = None
    """`response_s` likewise."""


class StopCurve(Record, frozen=True, kw_only=True):
    """The crank through one stop, on at most 200 points. Time and angle count from the command."""

    at_s: float
    """The same as its stop's."""
    time_s: list[float]
    angle_deg: list[float]
    """As the encoder read it."""
    speed_rpm: list[float]
    """As fitted."""


class Stroke(Record, frozen=True, kw_only=True):
    """One pass through bottom dead centre, with the cycle around it."""

    at_s: float
    """Bottom dead centre."""
    number: int
    """1 for the first stroke that the twin saw."""
    mode: StrokeMode
    cycle_s: float | None = None
    """Since the stroke before."""
    flywheel_dip: float | None = None
    """The flywheel's deepest loss of speed, as a fraction of its idle speed."""
    energy_j: float | None = None
    """What the stroke took from flywheel and motor, beyond idling."""
    min_cycle_s: float | None = None
    """From `run` rising until the press had stopped and the flywheel had won back 95 % of its dip."""
    start_dip: float | None = None
    """What the flywheel still lacked of its idle speed when the stroke began."""
    load_work_j: float | None = None
    """Work done by the crank while engaged: forming and friction."""
    forming_work_j: float | None = None
    """Its part that was done on the slide's last way down, without steady friction and the slide's weight."""
    force_kn: float | None = None
    """An estimate of the peak force, as if it were a half sine over the depth that fits best. It is no load monitor."""
    imbalance: float | None = None
    """Half of what the upstroke takes more than the downstroke, in rated motor torques. Negative: the other way."""
    engagement_s: float | None = None
    """From `run` rising until the crank had 90 % of the flywheel's speed."""
    speed_rpm: float | None = None
    """The crank's mean speed while it was driven."""
    idle_current_a: float | None = None
    peak_current_a: float | None = None
    current_range_a: float | None = None
    speed_range: float | None = None
    """Of the encoders' speed while engaged, as a fraction. The current has to answer to it."""
    encoder_ratio: float | None = None
    """The crank encoder's travel over the flywheel encoder's while engaged: 1 unless something slips."""
    slip_at_rated: float | None = None
    """The flywheel's droop at rated torque less the motor's slip: belt slip plus any error of `belt.ratio`."""
    slip_at_no_load: float | None = None
    """The same line at zero torque, where a belt does not slip: about the error of `belt.ratio`."""
    uncertainty: dict[str, float] = {}
    reasons: dict[str, str] = {}
    engagement_deg: float | None = None
    """The crank's way from `run` rising until it had the flywheel's speed. A run has one, in its first stroke."""
    exceeded: tuple[str, ...] = ()
    """The limits that this stroke passed."""


class Gap(Record, frozen=True, kw_only=True):
    """A stretch without usable samples. The twin starts afresh after it."""

    from_s: float
    to_s: float
    cause: str = "no samples"


class LatchFault(Record, frozen=True, kw_only=True):
    """A clutchless drive's slide did not do what `run` asked."""

    at_s: float
    cause: Literal["missed_stroke", "uncommanded_stroke"]
    evidence: str


class TwinState(Record, frozen=True, kw_only=True):
    """The filter at one sample, beside what was measured there."""

    at_s: float
    run: bool | None
    crank_angle_deg: float
    crank_rpm: float
    flywheel_rpm: float | None
    motor_torque_nm: float | None
    belt_slip: float | None
    load_torque_nm: float | None
    brake_torque_nm: float | None
    uncertainty: dict[str, float] = {}
    measured_crank_angle_deg: float | None = None
    measured_current_a: float | None = None
    estimated_current_a: float | None = None
    innovation_ratio: float | None = None
    """How far measurements lately fell from the prediction, over how far the filter expected: about 1 is agreement."""


class Results(Struct, kw_only=True):
    """What some samples brought to an end, each list in order of time."""

    stops: list[Stop] = []
    curves: list[StopCurve] = []
    strokes: list[Stroke] = []
    gaps: list[Gap] = []
    states: list[TwinState] = []
    faults: list[LatchFault] = []
