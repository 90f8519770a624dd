"""From a recording to a plot: the stops of a worn brake beside those of the same brake when it was new.

    python examples/plot_stops.py stops.html

The two recordings are simulated. For your own press, change the four names below.
"""

import sys
from pathlib import Path

import pandas as pd
import plotly.express as px

import presstwin

HERE = Path(__file__).parent
PLANT, PRESS_ID = HERE / "plant.toml", "stamp-160"
TODAY, BASELINE = HERE / "simulated-worn-brake.csv.gz", HERE / "simulated-new-brake.csv.gz"

press = presstwin.load_plant(PLANT).press(PRESS_ID)
result = presstwin.analyze(TODAY, press, baseline=BASELINE)
for finding in result.findings:
    print(f"{finding.cause}: {finding.evidence} {finding.action}")

stops = pd.concat(
    [result.baseline.stops_frame().assign(recording="baseline"), result.stops_frame().assign(recording="today")]
)
figure = px.scatter(
    stops[stops["measured"]],
    x="at_s",
    y="braking_angle_deg",
    error_y="sd_braking_angle_deg",
    color="recording",
    hover_data=["kind", "stop_time_s"],
    labels={"at_s": "Time in the recording (s)", "braking_angle_deg": "Braking angle (°)"},
    title=f"Stops of {press.label}{' (simulated data)' if press.plant.simulated else ''}",
)
if press.limits.braking_angle_deg is not None:
    figure.add_hline(press.limits.braking_angle_deg, line_dash="dash", annotation_text="limit")

page = Path(sys.argv[1] if len(sys.argv) > 1 else "stops.html")
figure.write_html(page)
print(f"Wrote {page}. Open it in a browser.")
