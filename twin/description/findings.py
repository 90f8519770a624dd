"""How far a part may move from its baseline before that is a finding."""

from pydantic import Field

from twin.description.section import Section


class Findings(Section):
    brake_wear: float = Field(0.10, ge=0.02, le=0.5, description="the share of the springs' force lost to wear")
    friction_loss: float = Field(0.10, ge=0.03, le=0.5, description="the share of the torque lost with no lining gone")
    heat_fade: float = Field(0.06, ge=0.02, le=0.5, description="the share of the torque that a rest gives back")
    slow_exhaust: float = Field(1.25, ge=1.05, le=5, description="the emptying time over the baseline's")
    slow_valve_s: float = Field(0.010, ge=0.002, le=0.2, description="the rise of the valve's delay in seconds, not ms")
    low_air: float = Field(0.15, ge=0.05, le=0.6, description="the share of the supply pressure that is missing")
    belt_slip: float = Field(0.008, ge=0.002, le=0.1, description="the rise of slip as a fraction: 0.008 is 0.8 points")
    slow_engagement: float = Field(0.4, ge=0.1, le=3, description="the rise of the time to reach speed, as a share")
    counterbalance: float = Field(0.15, ge=0.05, le=1, description="the unbalance, as a share of the motor's torque")
    loosening: float = Field(0.05, ge=0.02, le=0.5, description="the fall of the ringing's frequency, as a share")
