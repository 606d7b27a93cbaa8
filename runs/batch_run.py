"""A plain `mesa.batch_run` of the herding model on three graphs. Copy it and edit it."""

import mesa
import pandas as pd

import abm

if __name__ == "__main__":  # worker processes import this file again
    rows = mesa.batch_run(
        abm.SchmittWesterhoff,
        parameters={
            "graph": ["complete", "watts-strogatz:k=4,p=0.1", "star"],
            "replicate": range(4),  # runs 0 to 3 of seed 0, on every Mesa version
        },
        max_steps=500,
        data_collection_period=1,
        number_processes=2,
        display_progress=False,
    )
    table = pd.DataFrame(rows).sort_values(["RunId", "step"])
    table["move_in_percent"] = 100 * table.groupby("RunId").log_price.diff().abs()
    print(table.groupby("graph").move_in_percent.mean())
