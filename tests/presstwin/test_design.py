"""`presstwin design`, through its command line."""

import json
import sys

import pytest
from matplotlib.image import imread
from pytest import approx

from presstwin.cli import main
from tests.commands import presstwin
from tests.conftest import ROOT

WEDGE = "wedge --force-n 5000 --angle-deg 30 --friction 0.1"
TORSION = "torsion --inertia 0.07,0.0622,0.0208 --compliance 30.2e-5,24.19e-5"
# The paper gives no speed or torque. These two set the time constant that its first recovery time implies.
FORGE = "flywheel --flywheel-rpm 280 --breakdown-torque-nm 6750 --breakdown-slip 0.114 --strokes-per-min 70"
RIG = "brake --speed-rpm 100 --crank-inertia-kgm2 0.081 --flywheel-inertia-kgm2 1.25 --ratio 4"
GEARBOX = "gearbox --load-kw 4.15 --efficiency 0.913 --from-rpm 400 --to-rpm 12000 --base-rpm 925 --top-rpm 5000"
SHAFT = "shaft --span-mm 214 --torque-nm 103.42"
DRAW = "--config other-drives.toml --press draw-160"


@pytest.fixture
def design(monkeypatch, capsys):
    """Runs in this process, since starting one for each case would take minutes."""
    monkeypatch.chdir(ROOT / "examples")

    def run(line, *more, status=0):
        monkeypatch.setattr(sys, "argv", ["presstwin", "design", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, error = capsys.readouterr()
        assert stopped.value.code == status, error
        if status:
            assert out == ""
            return error
        return json.loads(out) if "--json" in line else out

    return run


@pytest.mark.slow
def test_kylba_chain_in_the_fixed_form():
    done = presstwin("design", *TORSION.split(), "--json")
    assert json.loads(done.stdout)["frequencies_rad_s"] == approx([285.1, 533.3], abs=0.05)


@pytest.mark.slow
def test_zaporozhchenko_wedge_in_the_fixed_form(design):
    got = json.loads(presstwin("design", *WEDGE.split(), "--json").stdout)
    assert got["engage"] == approx({"rod_n": 8120, "bush_n": 9950}, abs=0.5)
    assert got["release"] == approx({"rod_n": 6137, "bush_n": 7520}, abs=0.5)
    assert (len(got["cases"]), got["cap_lift_mm"]) == (16, None)
    got = design(f"{WEDGE} --rotation anticlockwise --bush-diameter-mm 200 --json")
    assert [*got["engage"].values(), *got["release"].values()] == approx([14304, 15615, 9115, 9950], abs=0.5)
    assert got["travel_bevel_to_rod_mm"] == got["flat_length_mm"] == approx(100)
    assert got["cap_angle_deg"] == approx(12.94, abs=0.005)


def test_yavtushenko_forging_press(design):
    got = design(f"{FORGE} --inertia-kgm2 4350 --belt-slip 0.01,0.04 --json")
    for name, printed in {
        "inertia_kgm2": [4350, 3417],
        "recovery_s": [4.68, 4.17],
        "utilisation": [0.168, 0.186],
    }.items():
        assert [row[name] for row in got["rows"]] == approx(printed, rel=0.005)
    assert got["rows"][1]["kept_recovery_s"] > 4.68
    assert design(f"{FORGE} --energy-j {got['energy_j']} --json")["rows"][0]["inertia_kgm2"] == approx(4350)


def test_yavtushenko_figures_1_and_2_the_belt_matters_most_to_a_motor_of_little_slip(design):
    line = f"{FORGE} --inertia-kgm2 4350 --belt-slip 0.01,0.04 --motor-slip 0.02,0.03,0.08 --breakdown-ratio 2.032"
    stiff, own, soft = ([row["recovery_s"] for row in motor["rows"]] for motor in design(f"{line} --json")["motors"])
    assert own == approx([4.68, 4.17], rel=0.005)
    assert stiff[1] / stiff[0] < own[1] / own[0] < soft[1] / soft[0] < 1


def test_hleba_rig_needs_about_55_nm_where_its_carrier_alone_would_need_17(design):
    friction, planetary, clutchless = design(f"{RIG} --ring-inertia-kgm2 0.1 --json")["drives"]
    assert friction["brake_torque_nm"] == approx(17, abs=0.1)
    assert planetary["brake_torque_nm"] == approx(55, abs=1.5)
    assert (clutchless["brake_torque_nm"], clutchless["engagement_j"], clutchless["stop_j"]) == (None, 0, 0)
    unknown = design(f"{RIG} --json")["drives"][1]
    assert unknown["brake_torque_nm"] is None
    assert "ring's inertia" in unknown["reason"]


def test_a_described_press_gives_what_is_left_out(design):
    slide = design(f"slide {DRAW} --json")
    assert (slide["stroke_mm"], slide["planet_radius_mm"], slide["speed_rpm"]) == approx((180, 45, 1500 / 26.4))
    assert design("slide --ratio 2 --lambda 1 --planet-radius-mm 45 --json")["stroke_mm"] == approx(180)
    chain = design(f"torsion {DRAW} --masses 3 --json")
    assert chain["inertias_kgm2"][0] == approx(0.1 * 26.4**2)
    assert chain["reduced"]["frequencies_hz"][0] == approx(chain["frequencies_hz"][0], rel=0.001)
    assert [(each["mode"], each["order"]) for each in chain["crossings"]] == [(2, 2)]
    assert design(f"flywheel {DRAW} --json")["rows"][0]["inertia_kgm2"] == approx(125 + 0.1 * 4.8**2)
    assert design(f"brake {DRAW} --speed-rpm 30 --json")["speed_rpm"] == 30


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{FORGE} --inertia-kgm2 4350", "3418"),
        (RIG, "only advises"),
        (f"{WEDGE} --bush-diameter-mm 200", "3.73 times"),
        ("slide --stroke-mm 100", "180.0°"),
        ("slide --stroke-mm 100 --ratio 2.5 --lambda 0.8", "after 2 turns"),
        (TORSION, "--running-rpm"),
        (f"torsion {DRAW} --masses 2", "flywheel"),
        ("train lathe-drive.toml", "gap from 2041 to 2266 rpm"),
        ("planetary planetary-rig.toml", "300 N m to hold the load"),
        (f"{GEARBOX} --least-rpm 400", "5.5 kW"),
        (f"{SHAFT} --gear 40,147 --load -64,1400,0 --diameter-mm 20", "too thin"),
        (f"{FORGE} --inertia-kgm2 4350 --motor-slip 0.02,0.08", "rated slip"),
    ],
)
def test_each_has_its_table_and_its_plot(design, tmp_path, line, words):
    assert words in design(line, "--plot", tmp_path / "plot.png")
    colours = imread(tmp_path / "plot.png")[..., :3]
    assert (colours.max(axis=2) - colours.min(axis=2) > 0.3).sum() > 500


def test_a_name_stays_text(design, tmp_path):
    text = (ROOT / "examples/lathe-drive.toml").read_text().replace('"Spindle"', r'"$\\frac{$<b>\u001b"')
    (tmp_path / "train.toml").write_text(text)
    out = design("train", tmp_path / "train.toml", "--plot", tmp_path / "plot.png")
    assert "$\\frac{$<b>" in out
    assert "\x1b" not in out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{WEDGE} --angle-deg 10", "would jam"),
        (f"{WEDGE} --force-n nan", "--force-n nan is out of range"),
        (f"{WEDGE} --side up", "'right', 'left'"),
        (f"{WEDGE} --plot wedge.doc", ".png"),
        (f"{WEDGE} --json --plot nowhere/wedge.png", "nowhere"),
        ("torsion --inertia 1,2", "give --compliance"),
        ("torsion --inertia 1;2 --compliance 1", "commas"),
        ("torsion --inertia 1,-2 --compliance 1", "inertia 2"),
        ("torsion --inertia 1,2,3 --compliance 1", "one compliance fewer"),
        (f"{TORSION} --masses 1", "--masses 1"),
        (f"{TORSION} --running-rpm 900,100", "lowest"),
        (f"{TORSION} {DRAW}", "Leave out"),
        ("torsion --config other-drives.toml --press press-9", "has no chain"),
        (FORGE, "either --energy-j or"),
        (f"{FORGE} --energy-j 1e5 --belt-slip 4", "1 % is 0.01"),
        (f"{FORGE} --energy-j 1e5 --breakdown-slip 0.002", "never recover"),
        ("brake --speed-rpm 100", "--crank-inertia-kgm2"),
        ("brake --press rig-40", "Add --config"),
        (f"{RIG} --braking-angle-deg 0", "--braking-angle-deg 0"),
        ("slide", "give --stroke-mm"),
        ("slide --ratio 3 --stroke-mm 100", "--lambda"),
        ("slide --ratio 2 --lambda 1 --orientation-deg 90 --stroke-mm 100", "across"),
        ("slide --stroke-mm 100 --depth-mm 200", "which is the stroke"),
        ("train plant.toml", "describes a plant"),
        ("planetary plant.toml", "describes a plant"),
        (f"{FORGE} --energy-j 1e5 --motor-slip 3", "3 % is 0.03"),
        (f"{GEARBOX} --top-rpm 925", "has to vary"),
        (f"{GEARBOX} --top-rpm 1000", "over 12 gear steps"),
        (f"{GEARBOX} --from-rpm 20 --to-rpm 60", "--other-ratio 1 leaves"),
        (SHAFT, "1 to 50"),
        (f"{SHAFT} --gear 40", "--gear takes 2 numbers"),
        (f"{SHAFT} --load 40,nan,0", "--load nan"),
        ("train missing.toml", "missing.toml"),
    ],
)
def test_impossible_input_gets_a_clear_error(design, line, words):
    assert words in design(line, status=2)
