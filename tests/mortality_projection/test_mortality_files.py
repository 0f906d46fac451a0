"""Death rates as input, and files that are not what the config says."""

import numpy as np
import pytest

import autofc

from support import command

AGES, YEARS = range(0, 101, 20), range(2000, 2020)


def rate(age, year):
    return 0.0005 * np.exp(0.065 * age - 0.02 * (year - 2000)) * (1 + 0.01 * np.sin(year + age))


TABLES = {
    "Deaths": lambda age, year: 1e5 * rate(age, year),
    "Death rates": rate,
    "Exposure to risk": lambda age, year: 1e5,
}


def project(folder, titled=True, **files):
    """`files` has each key's table, and its country if that is another."""
    for key, given in files.items():
        table, country = given if isinstance(given, tuple) else (given, "Erewhon")
        rows = [f"{year} {age} {TABLES[table](age, year):.12f}" for year in YEARS for age in AGES]
        title = f"{country}, {table} (period 20x1), \tLast modified: today" if titled else ""
        (folder / f"{key}.txt").write_text("\n".join([title, "", "Year Age Male", *rows]))
    keys = ", ".join(f"{key}: {key}.txt" for key in files)
    (folder / "m.yaml").write_text(f"input: {{{keys}}}\nmethods: Drift")
    return autofc.mortality(folder / "m.yaml")


def test_rates_give_what_deaths_do(tmp_path):
    from_deaths = project(tmp_path, deaths="Deaths", exposures="Exposure to risk").rates
    from_rates = project(tmp_path, rates="Death rates", exposures="Exposure to risk").rates
    assert from_rates.rate.to_numpy() == pytest.approx(from_deaths.rate.to_numpy(), rel=1e-6)


@pytest.mark.parametrize(
    ("files", "titled", "message"),
    [
        ({"deaths": "Death rates", "exposures": "Exposure to risk"}, True, "Give it as `rates`"),
        ({"deaths": "Death rates", "exposures": "Exposure to risk"}, False, "absurd.*`rates`"),
        ({"deaths": "Exposure to risk", "exposures": "Deaths"}, True, "Give it as `exposures`"),
        ({"deaths": "Exposure to risk", "exposures": "Deaths"}, False, "swapped"),
        ({"rates": "Deaths", "exposures": "Exposure to risk"}, False, "more deaths than"),
        (
            {"deaths": "Deaths", "exposures": ("Exposure to risk", "Utopia")},
            True,
            "Erewhon.*Utopia",
        ),
    ],
)
def test_the_wrong_file_is_refused(tmp_path, files, titled, message):
    with pytest.raises(autofc.AutofcError, match=message):
        project(tmp_path, titled, **files)


def test_a_data_file_in_place_of_a_config(folder):
    (folder / "deaths.csv").write_text("year,age,deaths,exposure\n2000,0,1,100")
    assert "`input: deaths.csv`" in command("mortality", "deaths.csv").text


def test_spanish_rates(reference_folder, tmp_path):
    files = reference_folder.resolve() / "hmd"
    (tmp_path / "m.yaml").write_text(
        f"input: {{rates: {files}/spain_Mx_1x1.txt, exposures: {files}/spain_Exposures_1x1.txt, "
        "population: Female}\nstart: 1970\nmax_age: 105\nmethods: drift"
    )
    assert 85.8 < autofc.mortality(tmp_path / "m.yaml", 1).life_expectancy.life_expectancy[0] < 86.6
