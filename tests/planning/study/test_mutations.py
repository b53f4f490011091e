"""A damaged study gives a result or a ValueError, and one built to be slow is refused."""

import random
import re
import shutil
from pathlib import Path

import pytest

from pypsa_hybrid_admm.planning.model.case import planning_case
from pypsa_hybrid_admm.planning.study import example
from pypsa_hybrid_admm.planning.study.reading import read_study
from pypsa_hybrid_admm.planning.study.sources import Sources
from pypsa_hybrid_admm.support.text import NotTextError

STORED = Path(__file__).parents[1] / "stored"
VALUES = [
    *("0", "-1", "1e308", "5e-324", "inf", "nan", "true", '""', '"x"', '"\\u0000"', '"~nobody7/x"'),
    *("[]", "[[]]", "[1, 2]", '["a", 1]', "{}", "{ a = 1 }", "[{}]", "{ file = 1 }", '"NaT"'),
    *("0001-01-01", "9999-12-31T23:59:59Z", "07:30:00", '"99999999999D"', '"1e400h"', "9" * 30),
    f'"{"x" * 5000}"',
]


def mutated(text, rng):
    lines = text.splitlines()
    for _ in range(rng.randint(1, 2)):
        at, other = rng.randrange(len(lines)), rng.choice(lines)
        keys = list(re.finditer(r"\w+ = ", lines[at]))
        kind = rng.random()
        if keys and kind < 0.6:
            start = rng.choice(keys).end()
            value = re.match(r'"[^"]*"|[\w.:-]+|.*', lines[at][start:])[0]
            lines[at] = lines[at][:start] + rng.choice(VALUES) + lines[at][start + len(value) :]
        elif kind < 0.8:
            lines[at] = rng.choice(["", other, f"{other.partition('=')[0]}= {rng.choice(VALUES)}"])
        else:
            cut = rng.randint(0, len(lines[at]))
            lines[at] = lines[at][:cut] + rng.choice("[]{}.,\"'\\#=\0é") + lines[at][cut:]
    return "\n".join(lines)


def fuzz(folder, seeds):
    """How many mutations were read, and how many refused."""
    shutil.copytree(STORED / "study-1", folder / "study-1")
    template = Path(example.__file__).with_suffix(".toml").read_text(encoding="utf-8")
    template = re.sub(r"(?m)^# (?!\[profiles|file = |rated_output)(\[|[\w.]+ = )", r"\1", template)
    template = re.sub(r"(?m)^(#.*)?\n", "", template)
    template = re.sub(r"\w+\.csv\"", 'series.csv"', template)
    texts = [(STORED / f"study-{each}/study.toml").read_text() for each in (1, 2)] + [template]
    path, sources, outcomes = folder / "study-1" / "study.toml", Sources(), [0, 0]
    for seed in seeds:
        path.write_text(mutated(texts[seed % 3], random.Random(seed)), encoding="utf-8")
        try:
            planning_case(*sources.arguments(read_study(path).base))
            outcomes[0] += 1
        except ValueError as error:
            assert type(error) in (ValueError, NotTextError), seed
            outcomes[1] += 1
    return outcomes


def test_mutated_studies_are_read_or_refused(tmp_path):
    read, refused = fuzz(tmp_path, range(300))
    assert read > 10
    assert refused > 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = " + "[" * 100_000, "deeper than any"),
        ("\n\na = " + "{b = " * 50_000, "deeper than any"),
        ("a." * 400_000 + "a = 1", "deeper than any"),
        ("[" + '"a".' * 200_000 + "a]", "deeper than any"),
        ('a = "' + '\\"' * 400_000, "not valid TOML"),
        ("a = 0x" + "f" * 100_000, "64 bits"),
        ("".join(f"k{each} = 1\n" for each in range(3000)), "limit is 2,000"),
        (f'[[sweeps]]\nparameter = "co2_tax"\nvalues = [{"1, " * 100_000}]', "over 500 plans"),
        (f'title = "{"[." * 99}" # {"{" * 99}', "load.file: is required"),
    ],
    ids=range(9),
)
def test_limits_of_a_study_file(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_study(tmp_path / "study.toml")
