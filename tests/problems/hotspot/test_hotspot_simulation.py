"""The simulation, its pool, the bottlenecks and the trained choice of rows."""

import json

import numpy as np
import pytest

import branchlab
from branchlab import InputError, Solver
from branchlab.problems.common.events.scheduling import METHODS
from branchlab.problems.hotspot import Airspace, Pool, RowModel, Simulation, row_samples
from branchlab.problems.hotspot.simulation import solve_minute


def day(seed, **size):
    small = {"flights": 12, "minutes": 12, "grid": 4, "hotspots": 3, "spare": 0, "notice": 6}
    return branchlab.generate("hotspot", seed, **small | size)


def simulate(airspace, formulation=None, **settings):
    settings = {"simulate": True, **settings}
    return branchlab.solve(airspace, problem="hotspot", formulation=formulation, settings=settings)


def compare_with_cold(airspace, pool, method="path-cycle"):
    """The warm and the cold minutes of one day, once they are seen to agree."""
    with Solver() as solver:
        warm = list(Simulation(airspace, solver, pool, METHODS[method]))
        cold = [
            solve_minute(m.minute, m.instance, METHODS["path-cycle"], solver, None) for m in warm
        ]
    endings = [[(m.schedule.status, m.schedule.objective) for m in run] for run in (warm, cold)]
    assert endings[0] == endings[1]
    return warm, cold


@pytest.mark.parametrize(("seed", "cost"), [(0, "linear"), (1, "convex"), (2, "step")])
def test_warm_and_cold_agree_at_every_minute(seed, cost):
    warm, _ = compare_with_cold(day(seed, cost=cost), Pool())
    assert max(minute.rows_loaded for minute in warm) > 0


def test_minutes_whose_rows_have_not_changed_need_no_milp():
    airspace = branchlab.generate("hotspot", 0, flights=60, minutes=40, hotspots=4, notice=25)
    warm, cold = compare_with_cold(airspace, Pool())
    assert any(w.trees == 0 and c.trees > 0 for w, c in zip(warm, cold, strict=True))
    assert sum(minute.trees for minute in warm) < sum(minute.trees for minute in cold)


def test_a_pool_of_rows_alone_agrees_too():
    warm, _ = compare_with_cold(day(0), Pool(keep_optima=False))
    assert max(minute.rows_loaded for minute in warm) > 0


@pytest.mark.parametrize("method", ["path-cycle-tree", "big-m-loop", "big-m"])
def test_the_other_formulations_keep_a_pool_too(method):
    warm, _ = compare_with_cold(day(0), Pool(), method)
    assert warm[-1].schedule.objective is not None
    assert max(minute.rows_loaded for minute in warm) > 0


def test_the_optimum_does_not_depend_on_which_rows_are_loaded():
    rng = np.random.default_rng(0)
    warm, _ = compare_with_cold(day(0), Pool(lambda table: rng.random(len(table)) < 0.5))
    assert 0 < sum(m.rows_loaded for m in warm) < 0.7 * sum(m.rows_pooled for m in warm)


def test_the_flown_day_is_feasible_and_no_better_than_hindsight():
    flown, hindsight = simulate(day(1)), branchlab.solve(day(1), problem="hotspot")
    assert (flown.status, flown.verified) == ("feasible", True)
    assert flown.bound <= hindsight.objective <= flown.objective
    json.dumps(flown.solution)
    assert simulate(day(1, notice=30)).objective == hindsight.objective


def test_a_flight_that_has_left_cannot_be_held():
    flights = [
        {"name": "long", "departure": 0, "route": [("A", 10)]},
        {"name": "short", "departure": 2, "route": [("A", 1)]},
    ]
    airspace = Airspace(sectors=[{"name": "A", "capacity": 1}], flights=flights, notice=1)
    assert branchlab.solve(airspace, problem="hotspot").objective == 3
    assert simulate(airspace).solution["departures"] == [0, 10]
    assert simulate(airspace.model_copy(update={"max_delay": 5})).status == "dead_end"
    assert (
        simulate(airspace.model_copy(update={"max_delay": 2, "notice": 9})).status == "infeasible"
    )


def test_the_pool_reveals_the_only_sector_that_is_too_small():
    flights = [{"name": f"F{f}", "departure": f, "route": [("A", 2), ("B", 3)]} for f in range(4)]
    sectors = [{"name": "A", "capacity": 4}, {"name": "B", "capacity": 2}]
    (found,) = simulate(Airspace(sectors=sectors, flights=flights)).solution["bottlenecks"]
    assert found["resource"] == "B"
    assert min(found["capacity_rows"], found["chain_rows"], found["solves"]) > 0


def test_a_trained_model_loads_fewer_rows_and_finds_the_same_optima(tmp_path):
    with Solver() as solver:
        features, needed = row_samples([day(1), day(3)], solver)
    RowModel.fit(features, needed, recall=0.9).save(tmp_path / "rows.json")
    model = RowModel.load(tmp_path / "rows.json")
    assert model(features[needed]).mean() >= 0.9 > model(features[~needed]).mean()
    compare_with_cold(day(0), Pool(model))
    chosen, everything = simulate(day(0), row_model=tmp_path / "rows.json"), simulate(day(0))
    loaded = [sum(m["rows_loaded"] for m in r.solution["minutes"]) for r in (chosen, everything)]
    assert loaded[0] < loaded[1]

    damaged = json.loads((tmp_path / "rows.json").read_text()) | {"output": [1.0]}
    (tmp_path / "rows.json").write_text(json.dumps(damaged))
    with pytest.raises(InputError, match="do not fit together"):
        RowModel.load(tmp_path / "rows.json")


def test_pool_settings_without_a_simulation_are_refused():
    with pytest.raises(InputError, match="only with simulate=true"):
        branchlab.solve(day(0), problem="hotspot", settings={"pool": False})
