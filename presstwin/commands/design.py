"""`presstwin design`: sizes a drive and its parts, and finds a chain's torsional modes."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Option

from presstwin.design.report import naming_options, report
from presstwin.options import JsonOption, PressOption
from twin.errors import InputError

Number = float | None
Text = str | None
Texts = list[str] | None
PlotOption = Annotated[Path | None, Option(help="Also draw it, to a .png, .svg or .pdf file.")]
FromPressOption = Annotated[Path | None, Option(help="Take what is not given from a press in this plant.toml.")]


GROUP_HELP = "Size the parts of a drive."


def _list(text: str) -> Any:
    return Option(help=text, metavar="A,B,...")


def flywheel(
    energy_j: Annotated[Number, Option(help="What the flywheel gives in a stroke.")] = None,
    inertia_kgm2: Annotated[Number, Option(help="Instead: the flywheel, with rotor, at the first belt slip.")] = None,
    flywheel_rpm: Annotated[Number, Option(help="Its speed without any slip.")] = None,
    breakdown_torque_nm: Annotated[Number, Option(help="The motor's, referred to the flywheel.")] = None,
    breakdown_slip: Annotated[Number, Option(help="The motor's, as a fraction.")] = None,
    overload: Annotated[float, Option(help="Breakdown torque over idle torque; presses have 10 to 15.")] = 12.5,
    strokes_per_min: Annotated[Number, Option(help="In a continuous run.")] = None,
    belt_slip: Annotated[Text, _list("Peak slips to compare, as fractions; 0.01 to 0.06 by default.")] = None,
    motor_slip: Annotated[Text, _list("Rated slips of other motors to compare, as fractions.")] = None,
    breakdown_ratio: Annotated[Number, Option(help="Their breakdown over rated torque; the press's, or 2.")] = None,
    config: FromPressOption = None,
    press: PressOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """Inertia, recovery and utilisation against belt and motor slip."""
    from presstwin.design import inputs
    from presstwin.design.flywheel import draw, show
    from twin.design.flywheel import design_flywheel

    described = inputs.described(config, press)
    needed = {
        "flywheel_rpm": flywheel_rpm,
        "breakdown_torque_nm": breakdown_torque_nm,
        "breakdown_slip": breakdown_slip,
        "strokes_per_min": strokes_per_min,
    }
    known = inputs.flywheel_values(described, with_inertia=energy_j is None) if described else {}
    values = inputs.gathered(
        known,
        needed,
        energy_j=energy_j,
        inertia_kgm2=inertia_kgm2,
        belt_slip=inputs.numbers("--belt-slip", belt_slip),
        motor_slip=inputs.numbers("--motor-slip", motor_slip),
        breakdown_ratio=breakdown_ratio,
    )
    if ("energy_j" in values) == ("inertia_kgm2" in values):
        raise InputError("give either --energy-j or --inertia-kgm2: each follows from the other")
    with naming_options():
        report(design_flywheel(overload=overload, **values), show, draw, as_json, plot)


def brake(
    speed_rpm: Annotated[Number, Option(help="The crank's speed.")] = None,
    braking_angle_deg: Annotated[Number, Option(help="The press's limit by default, or else 15.")] = None,
    crank_inertia_kgm2: Annotated[Number, Option(help="All that stops with the crank, referred to it.")] = None,
    flywheel_inertia_kgm2: Annotated[Number, Option(help="With the rotor, at the flywheel's shaft.")] = None,
    ratio: Annotated[Number, Option(help="Flywheel turns per crank turn.")] = None,
    ring_inertia_kgm2: Annotated[Number, Option(help="The ring gear's own, for the planetary drive.")] = None,
    config: FromPressOption = None,
    press: PressOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """Torque for a braking angle, and heat by kind of drive."""
    from presstwin.design import inputs
    from presstwin.design.brake import draw, show
    from twin.design.brake import design_brake

    described = inputs.described(config, press)
    needed = {
        "speed_rpm": speed_rpm,
        "crank_inertia_kgm2": crank_inertia_kgm2,
        "flywheel_inertia_kgm2": flywheel_inertia_kgm2,
        "ratio": ratio,
    }
    known = inputs.brake_values(described) if described else {}
    values = inputs.gathered(known, needed, ring_inertia_kgm2=ring_inertia_kgm2, braking_angle_deg=braking_angle_deg)
    with naming_options():
        report(design_brake(**values), show, draw, as_json, plot)


def planetary(
    file: Annotated[Path, typer.Argument(help="The drive's description, such as examples/planetary-rig.toml.")],
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """A planetary drive's engagement, stop, run-up and ring brake."""
    from ingest.config.train import load_planetary
    from presstwin.design.planetary import draw, show
    from twin.design.planetary import design_planetary

    report(design_planetary(load_planetary(file)), show, draw, as_json, plot)


def wedge(
    force_n: Annotated[float, Option(help="The cylinder's force on the wedge.")],
    angle_deg: Annotated[float, Option(help="The slope of the bevel.")],
    friction: Annotated[float, Option(help="The coefficient on both faces, such as 0.1.")],
    side: Annotated[Literal["right", "left"], Option(help="Of the crank.")] = "right",
    bevel: Annotated[Literal["bush", "rod"], Option(help="What the bevel bears on.")] = "bush",
    rotation: Annotated[Literal["clockwise", "anticlockwise"], Option(help="Of the crank.")] = "clockwise",
    bush_diameter_mm: Annotated[Number, Option(help="For travel, cap lift and the flat's length.")] = None,
    flat_angle_deg: Annotated[float, Option(help="From the middle of the bush's flat to its edge.")] = 30,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """A clutchless drive's latch: 16 cases, travel and cap lift."""
    from presstwin.design.wedge import draw, show
    from twin.design.wedge import design_wedge
    from twin.physics.latch import WedgeLayout

    with naming_options():
        design = design_wedge(
            force_n=force_n,
            angle_deg=angle_deg,
            friction=friction,
            layout=WedgeLayout(side, bevel, rotation),
            bush_diameter_mm=bush_diameter_mm,
            flat_angle_deg=flat_angle_deg,
        )
    report(design, show, draw, as_json, plot)


def slide(
    stroke_mm: Annotated[Number, Option(help="From top to bottom.")] = None,
    rod_ratio: Annotated[Number, Option(help="Crank-slider: crank radius over rod length; 0.1 by default.")] = None,
    ratio: Annotated[Number, Option(help="Hypocycloid: ring radius over planet radius.")] = None,
    lambda_ratio: Annotated[Number, Option("--lambda", help="Hypocycloid: the pin's radius over the planet's.")] = None,
    orientation_deg: Annotated[Number, Option(help="Hypocycloid: from a corner of the path to the way up.")] = None,
    planet_radius_mm: Annotated[Number, Option(help="Hypocycloid: instead of the stroke.")] = None,
    speed_rpm: Annotated[Number, Option(help="The crank's speed; the press's by default, or else 60.")] = None,
    depth_mm: Annotated[Number, Option(help="Over which the tool works; a tenth of the stroke by default.")] = None,
    step_deg: Annotated[float, Option(help="Between the table's rows.")] = 15,
    config: FromPressOption = None,
    press: PressOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """A slide's position, speed, acceleration and torque arm."""
    from presstwin.design import inputs
    from presstwin.design.slide import draw, show
    from twin.design.slide import design_slide
    from twin.slides import slide_of

    described = inputs.described(config, press)
    shape = stroke_mm, rod_ratio, ratio, lambda_ratio, orientation_deg, planet_radius_mm
    if described and any(value is not None for value in shape):
        raise InputError("the press's description gives the mechanism. Leave out --config, or the mechanism's options")
    if speed_rpm is None:
        speed_rpm = inputs.crank_rpm(described) if described else 60.0
    with naming_options():
        mechanism = slide_of(described) if described else inputs.mechanism(*shape)
        design = design_slide(mechanism, speed_rpm=speed_rpm, depth_mm=depth_mm, step_deg=step_deg)
    report(design, show, partial(draw, mechanism), as_json, plot)


def torsion(
    inertia: Annotated[Text, _list("The masses in kg m², all referred to one shaft.")] = None,
    compliance: Annotated[Text, _list("Between them, in rad/(N m).")] = None,
    masses: Annotated[int | None, Option(help="Also reduce the chain to so many masses.")] = None,
    running_rpm: Annotated[Text, Option(help="That shaft's speeds, for crossings.", metavar="LOW,HIGH")] = None,
    orders: Annotated[str, _list("Excitations in each turn of a shaft.")] = "1,2",
    config: FromPressOption = None,
    press: PressOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """Natural frequencies, mode shapes and crossings of a chain."""
    from presstwin.design import inputs
    from presstwin.design.torsion import draw, show
    from twin.design.torsion import design_torsion
    from twin.torsion.chain import MassChain, chain_of
    from twin.torsion.crossings import running_crank_rpm

    running = inputs.numbers("--running-rpm", running_rpm)
    chain_options = {
        "inertia": inputs.numbers("--inertia", inertia),
        "compliance": inputs.numbers("--compliance", compliance),
    }
    if described := inputs.described(config, press):
        if any(chain_options.values()):
            raise InputError(
                "the press's description gives the chain. Leave out --config, or --inertia and --compliance"
            )
        if not described.torsion:
            raise InputError(f"press {described.id!r} has no chain. Add a [[press.torsion]] table for each part")
        chain, running = chain_of(described.torsion), running or running_crank_rpm(described)
    else:
        chain = MassChain(*inputs.gathered({}, chain_options).values())
    with naming_options():
        design = design_torsion(
            chain, masses=masses, running_rpm=running, orders=inputs.numbers("--orders", orders) or ()
        )
    report(design, show, draw, as_json, plot)


def train(
    file: Annotated[Path, typer.Argument(help="The train's description, such as examples/lathe-drive.toml.")],
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """Speed ranges, shafts, gears and toothed belts of a train."""
    from ingest.config.train import load_train
    from presstwin.design.train import draw, show
    from twin.design.train import design_train

    report(design_train(load_train(file)), show, draw, as_json, plot)


def gearbox(
    load_kw: Annotated[float, Option(help="The most power that the last shaft has to give.")],
    efficiency: Annotated[float, Option(help="From the motor to that shaft, as a fraction.")],
    from_rpm: Annotated[float, Option(help="That shaft's lowest speed.")],
    to_rpm: Annotated[float, Option(help="Its highest speed.")],
    base_rpm: Annotated[float, Option(help="The lowest speed at which the motor gives full power.")],
    top_rpm: Annotated[float, Option(help="The motor's highest speed.")],
    least_rpm: Annotated[Number, Option(help="Its lowest, if speeds at less than full power count too.")] = None,
    other_ratio: Annotated[float, Option(help="Of the train's fixed stages, in driving turns per driven turn.")] = 1,
    fewest_teeth: Annotated[int, Option(help="Of any gear.")] = 20,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """The motor's power, and the gear steps with their teeth."""
    from presstwin.design.gearbox import draw, show
    from twin.design.gearbox import design_gearbox

    speeds = {"from_rpm": from_rpm, "to_rpm": to_rpm, "base_rpm": base_rpm, "top_rpm": top_rpm}
    with naming_options():
        design = design_gearbox(
            load_kw=load_kw,
            efficiency=efficiency,
            least_rpm=least_rpm,
            other_ratio=other_ratio,
            fewest_teeth=fewest_teeth,
            **speeds,
        )
    report(design, show, draw, as_json, plot)


def shaft(
    span_mm: Annotated[float, Option(help="From bearing A to bearing B.")],
    torque_nm: Annotated[float, Option(help="What the shaft passes.")],
    gear: Annotated[Texts, Option(help="A gear's place from A, and its pitch diameter.", metavar="MM,MM")] = None,
    load: Annotated[Texts, Option(help="A place, a vertical and a horizontal force.", metavar="MM,N,N")] = None,
    diameter_mm: Annotated[Number, Option(help="By default the least, rounded up.")] = None,
    bending_mpa: Annotated[float, Option(help="The allowed stress.")] = 85,
    deflection_share: Annotated[float, Option(help="The allowed deflection over the span.")] = 0.002,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """A shaft's reactions, bending moments and stiffness."""
    from presstwin.design import inputs
    from presstwin.design.shaft import draw, show
    from twin.design.shaft import design_shaft

    with naming_options():
        design = design_shaft(
            span_mm=span_mm,
            torque_nm=torque_nm,
            gear=[inputs.numbers("--gear", text) or () for text in gear or ()],
            load=[inputs.numbers("--load", text) or () for text in load or ()],
            diameter_mm=diameter_mm,
            bending_mpa=bending_mpa,
            deflection_share=deflection_share,
        )
    report(design, show, draw, as_json, plot)
