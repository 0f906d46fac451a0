"""The `autofc mortality` command, which projects death rates and writes the results."""

from functools import partial
from pathlib import Path

from autofc.cli import screen
from autofc.compiled import announcing_compilation
from autofc.mortality_projection.result import run_mortality
from autofc.notes import status_of
from autofc.report.mortality_files import write_mortality
from autofc.report.publishing import require_writable
from autofc.store.folders import OUTPUTS, runs_folder


def mortality_command(config: Path, out: Path | None, horizon: int | None) -> int:
    require_writable(out or OUTPUTS)
    with announcing_compilation(lambda: screen.say(screen.COMPILING)):
        result = run_mortality(config, horizon)
    last_year = max(population.experience.years[-1] for population in result.populations)
    while last_year + 1 in result.config.set_aside:
        last_year += 1
    folder = out or runs_folder(result.config.name) / str(last_year)
    screen.say(result.summary() + "\n")
    screen.show_written(screen.write(partial(write_mortality, result), folder))
    notes = (note for population in result.populations for _, note in population.notes)
    return int(status_of(notes) == "failed")
