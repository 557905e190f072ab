"""The real scheduler runs the nightly DAG on a folder, and the rows equal those of `kmv run`.

python -m drills.nightly FOLDER
"""

import argparse
from pathlib import Path

from drills.stage import new_bank, say, stage
from tests.bank import PUBLISHED, assert_same_views
from tests.e2e.scheduler import airflow_up, schedules


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="an input folder")
    source = parser.parse_args().folder.resolve()
    with stage() as folder:
        by_dag, by_command = new_bank(folder, "dag"), new_bank(folder, "command")
        by_dag.configure("shard_size = 8\n" + schedules(nightly="0 2 * * *"))
        with airflow_up(by_dag.folder, {**by_dag.env, "KMV_INPUT": str(source)}) as airflow:
            states = airflow.finish("kmv_nightly", airflow.scheduled("kmv_nightly"))
        say(f"The scheduler ran the night, in {len(states['score'])} shards")
        by_command.run("--input", source)
        views = (*PUBLISHED, "dd_as_published")
        assert_same_views(by_dag, by_command, views)
        say("Equal: " + ", ".join(f"{view} ({len(by_dag.view(view)):,} rows)" for view in views))


if __name__ == "__main__":
    main()
