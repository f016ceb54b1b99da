import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import branchlab
from branchlab.files.text import read_bytes
from branchlab.instances.cases import staged
from branchlab.instances.splits import as_cases
from branchlab.problems.registry import detect_problem

ROUND = Path(__file__).parents[2] / "examples" / "round"

# The folder to copy, the instance's file in it, its family and settings, and one of its companions.
SCATTERED = [
    ("td_lyon_rifki/n10", "Rifki-1.vrp.json", "tdtsp", {}, "Rifki-1.atf.json.gz"),
    ("transit", "mandl1_nodes.txt", "transit", {}, "mandl1_demand.txt"),
    ("technicians", "C101_5x4_noTeam.txt", "technicians", {}, "technicians_C101_5x4_noTeam.txt"),
    ("ieee37", "ieee37.dss", "smart-grid", {}, "IEEE37_BusXY.csv"),
    ("pumps/Richmond", "Pipe.csv", "pumps", {}, "Pump.csv"),
    ("fleet/A01", "aircraft.csv", "fleet", {}, "itineraries.csv"),
    (
        *("shelby", "Interdep.csv", "restoration", {"damage": "Set1_Sce13"}),
        "Set1_Sce13/Net_Water_Damaged_Arcs.txt",
    ),
]


def copied(source, folder):
    """Writable, whatever the source is."""
    for file in filter(Path.is_file, source.rglob("*")):
        (place := folder / file.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, place)
    return folder


def written(case, path):
    with staged(case) as (file, settings):
        case.problem.write(branchlab.read(file, case.problem, **settings), path)
    return read_bytes(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("source", "name", "family", "settings", "companion"), SCATTERED)
def test_an_instance_in_several_files_travels_whole(
    data, tmp_path, source, name, family, settings, companion
):
    folder = copied(data / source, tmp_path / "here")
    (case,) = branchlab.split(family, test=[folder / name], settings=settings).test
    sent, digest, expected = pickle.dumps(case), case.digest, written(case, tmp_path / "a.json")
    (folder / companion).write_text("changed")
    assert case.digest != digest
    for disturb in (lambda: None, lambda: shutil.rmtree(folder)):
        disturb()
        assert pickle.loads(sent).digest == digest
        assert written(pickle.loads(sent), tmp_path / "b.json") == expected


def test_a_file_that_a_setting_names_travels_too(tmp_path, monkeypatch):
    folder = copied(ROUND, tmp_path / "here")
    expected = branchlab.read(folder / "times.csv", stops=folder / "stops.csv").windows
    monkeypatch.chdir(folder)
    (case,) = branchlab.split("tdtsp", test=["times.csv"], settings={"stops": "stops.csv"}).test
    sent = pickle.dumps(case)
    monkeypatch.chdir(tmp_path)
    for disturb in (lambda: None, lambda: shutil.rmtree(folder)):
        disturb()
        with staged(pickle.loads(sent)) as (file, settings):
            windows = branchlab.read(file, **settings).windows
        assert np.isfinite(windows).any()
        np.testing.assert_array_equal(windows, expected)


def test_each_file_of_an_instance_names_the_same_one(data):
    assert len(branchlab.split("fleet", test=[data / "fleet" / "A01"]).test) == 1
    networks = branchlab.split("transit", test=[data / "transit" / "m*.txt"]).test
    assert [case.name.split("_")[0] for case in networks] == ["mandl1", "mumford0"]


def test_instances_differ_if_any_of_their_files_does(data, tmp_path):
    one, other = (copied(data / "fleet" / "A01", tmp_path / name) for name in "ab")
    with pytest.raises(branchlab.InputError, match="same instance"):
        branchlab.split("fleet", train=[one], test=[other])
    lines = (other / "itineraries.csv").read_text().splitlines(keepends=True)
    (other / "itineraries.csv").write_text("".join(lines[:50]))
    split = branchlab.split("fleet", train=[one], test=[other])
    assert split.train[0].sha256 == split.test[0].sha256
    assert split.train[0].digest != split.test[0].digest


def test_a_missing_companion_is_reported_by_the_solve(data, tmp_path):
    shutil.copyfile(data / "td_lyon_rifki" / "n10" / "Rifki-1.vrp.json", tmp_path / "r.vrp.json")
    (case,) = as_cases([tmp_path / "r.vrp.json"])
    with case.file() as path, pytest.raises(branchlab.InputError, match=r"Rifki-1\.atf"):
        branchlab.read(path)


def test_links_are_a_tour_only_without_their_network(data, tmp_path):
    assert detect_problem(data / "transit" / "mandl1_links.txt").name == "transit"
    shutil.copyfile(data / "transit" / "mandl1_links.txt", tmp_path / "mandl1_links.txt")
    assert detect_problem(tmp_path / "mandl1_links.txt").name == "tdtsp"
