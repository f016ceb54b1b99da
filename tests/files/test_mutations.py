"""Whatever is done to a valid file, a reader gives an instance or an `InputError` that names it."""

import json
import random
import re
import tracemalloc
import warnings

import pytest

import branchlab
from branchlab.experiments.config import load_config, presets
from branchlab.files.text import read_text
from branchlab.problems.registry import detect_problem
from tests.files.samples import FOREIGN, OWN_FORMATS, SETTINGS, write_sample

ROUNDS = 60
WORDS = [
    *("", "0", "1", "2", "-1", "0.5", "1,5", "99", "30000", "1e9", "999999999999", "1e-320"),
    *("1e400", "9" * 5000, "NaN", "-inf", "null", "true", "x", '"x"', "[]", "{}", "²", "٣", "\n"),
]
VALUES = [None, True, 0, 1, -1, 0.5, 30000, 10**9, 10**15, 1e-320, "", "x", "\ud800", [], [[]], {}]


def mutate_text(text, rng):
    lines, cut = text.split("\n"), rng.randrange(len(text) + 1)
    words = list(re.finditer(r"[\w.]+", text))
    match rng.randrange(7):
        case 0:
            return text[:cut]
        case 1:
            return text[:cut] + rng.choice('[]{}",:;=<>#-. \t\n') + text[cut + 1 :]
        case 2:
            lines.insert(rng.randrange(len(lines)), rng.choice(lines))
        case 3:
            del lines[rng.randrange(len(lines))]
        case _ if words:
            word = rng.choice(words)
            return text[: word.start()] + rng.choice(WORDS) + text[word.end() :]
    return "\n".join(lines)


def mutate_json(text, rng):
    """Change, drop or repeat one member, at any depth."""
    parent = document = json.loads(text)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.8):
            break
        parent = parent[key]
    if (choice := rng.random()) < 0.15:
        del parent[key]
    elif choice < 0.3 and isinstance(parent, list):
        parent.append(parent[key])
    else:
        parent[key] = rng.choice(VALUES)
    return json.dumps(document)


def mutants(text, rounds):
    rng = random.Random(0)
    for _ in range(rounds):
        if text.startswith("{") and rng.random() < 0.7:
            yield mutate_json(text, rng)
        else:
            once = mutate_text(text, rng)
            yield mutate_text(once, rng) if rng.random() < 0.3 else once


def refuses(read, path, text):
    path.write_text(text)
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            read(path)
    except branchlab.InputError as error:
        assert path.name in str(error)
        return True
    return False


@pytest.mark.parametrize("name", [*OWN_FORMATS, *FOREIGN])
def test_a_mutated_instance_is_read_or_refused(name, tmp_path):
    family, path = write_sample(name, tmp_path)
    clean, families = path.read_text(), list(map(branchlab.get_problem, OWN_FORMATS))

    def read(path):
        head = read_text(path)
        for other in families:  # each `recognises` is a parser too
            other.recognises(path, head)
        branchlab.read(path, family, **SETTINGS.get(name, {}))

    assert not refuses(read, path, clean) and detect_problem(path).name == family
    assert sum(refuses(read, path, text) for text in mutants(clean, ROUNDS)) > ROUNDS / 4


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("planner.csv", "a,depot", "a,DEPOT", "line 4: 'DEPOT' and 'depot' differ only in"),
        ("matrix.atsp", "DIMENSION: 3", "DIMENSION: 5000", "has 9 numbers, .* takes 25000000"),
    ],
)
def test_a_slip_is_named_before_it_costs_memory(tmp_path, name, old, new, message):
    family, path = write_sample(name, tmp_path)
    branchlab.read(path, family)
    path.write_text(path.read_text().replace(old, new))
    tracemalloc.start()
    try:
        with pytest.raises(branchlab.InputError, match=message):
            branchlab.read(path, family)
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()


def test_a_mutated_config_is_read_or_refused(tmp_path):
    texts = mutants(presets()["quickstart"].read_text(), ROUNDS)
    refused = sum(refuses(lambda p: load_config(p, {}), tmp_path / "c.toml", t) for t in texts)
    assert refused > ROUNDS / 4
