"""Buy the parcels that hold the most habitat, in one piece that includes a nesting site."""

from pathlib import Path

import knapfold as kf

land = kf.Graph.grid(kf.read(Path(__file__).parent / "data" / "parcels.csv"), columns=16)
affordable = ["price <= 700", kf.require("B3")]

for shape in "segments(max=3)", "connected":
    reserve = kf.solve(land, maximize="habitat", subject_to=[*affordable, shape])
    print(f"{shape}: habitat {reserve.value} for {reserve.totals['price']}")
    for start in range(0, len(land), 16):
        print(*("#" if chosen else "." for chosen in reserve.marks[start : start + 16]))
