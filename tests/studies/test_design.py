import json

import pytest
from helpers import JINAN, ROOT, corridor_data, run_cli
from tiny_study import write_yaml

from busband import Corridor, InputError, study
from busband.data.settings import Settings
from busband.studies import launch
from busband.studies.config import Sweeps, load_config
from busband.studies.design import name_of, studies_of
from busband.studies.sweeps import varied

DEFAULTS = ROOT / "config" / "config.yaml"


def designed(folder, data=None, long=False, **config):
    path = write_yaml(folder / "street.yaml", data) if data else JINAN
    [found] = studies_of(
        load_config([DEFAULTS, config | {"corridors": str(path)}]), folder, long
    ).values()
    return found


def test_default_study_has_every_scheme_and_the_reference_plans(tmp_path):
    jinan = designed(tmp_path)
    assert (jinan.name, jinan.recommended, len(jinan.plans)) == ("jinan", "robust", 15)
    assert jinan.plans[-3:] == ["joint_margin", "published", "coordinator"]
    assert [s for s, options in jinan.solved.items() if options["model"] == "traffic"] == [
        "robust",
        "retimed",
        "current_priority",
        "robust_priority",
    ]
    assert (jinan.solved["joint"]["rho"], jinan.solved["robust"]["rho"]) == (0.5, 0.67)
    assert jinan.solved["joint_margin"]["margin"] == 1
    assert set(jinan.points) == {"rho", "bus_speed"}
    long = designed(tmp_path, long=True)
    assert set(long.points) == set(Sweeps.model_fields) - {"levers"}
    assert long.plans_in("car_ceiling") == ["published"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "is empty"),
        ("shemes: [joint]", "shemes: unknown key; did you mean 'schemes'"),
        ("seeds: 3", "seeds: belongs under simulation"),
        ("schemes: [jiont]", r"schemes\[0\]"),
        ("schemes: [current]", "schemes: needs a scheme to compare"),
        ("ideal: {rho: .nan}", "ideal.rho: "),
        ("ideal: {rho: 2}", "ideal.rho: should be less than or equal to 1"),
        ("solve: {solvr: highs}", "solve.solvr: unknown key; did you mean 'solver'"),
        ("solve: {rho: 0.5}", "solve.rho: differs by model"),
        ("traffic: {scheme: near}", "traffic.scheme: is set by the study"),
        ("simulation: {seeds: 1}", "simulation.seeds: should be greater"),
        ("sweeps: {rho: {values: [0, 1], confirm: [0.5]}}", r"sweeps.rho.confirm\[0\]: 0.5 is not"),
    ],
)
def test_wrong_config_stops_before_any_work(tmp_path, text, said):
    (config := tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=f"mine.yaml.*{said}"):
        study(output=tmp_path / "out", config=config)
    assert not (tmp_path / "out").exists()


def test_wrong_corridor_or_reference_plan_stops_before_any_work(tmp_path):
    data = corridor_data()
    data["intersections"][1]["red_s"] = 61
    with pytest.raises(InputError, match=r"street.yaml.*intersections\[1\].red_s.*no green"):
        study(write_yaml(tmp_path / "street.yaml", data), tmp_path / "out")
    plan = {"offsets_s": [0], "stops": {"outbound": ["far"], "inbound": ["far"]}}
    (tmp_path / "published.json").write_text(json.dumps(plan))
    with pytest.raises(InputError, match=r"published.json: offsets_s: has 1 values"):
        study(write_yaml(tmp_path / "street.yaml", corridor_data()), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_corridor_among_its_own_results_is_refused(tmp_path):
    (folder := tmp_path / "results" / "street").mkdir(parents=True)
    with pytest.raises(InputError, match="among the results"):
        study(write_yaml(folder / "corridor.yaml", corridor_data()), tmp_path)


def test_layers_replace_keys_within_a_section_and_lists_whole(tmp_path):
    (mine := tmp_path / "mine.yaml").write_text(
        "schemes: [far]\nsolve: {bus_speeds: 9:14}\nsweeps: {rho: {values: [0.1]}, moves: null}"
    )
    config = load_config([DEFAULTS, mine, {"solve": {"seed": "3"}}])
    assert config.schemes == ("far",)
    options = config.options("ideal")
    assert (options["bus_speeds"], options["seed"], options["solver"]) == ([9, 14], 3, "highs")
    assert (config.sweeps.rho.confirm, config.sweeps.moves) == ((), None)
    assert config.sweeps.bus_speed.values[0] == 9


def test_retimed_weighs_people_unless_the_config_states_a_weight(tmp_path):
    def weighing(**config):
        settings = Settings.checked(designed(tmp_path, **config).solved["retimed"])
        return "people" if settings.per_person else settings.rho

    assert (weighing(), weighing(traffic={"rho": 0.9})) == ("people", 0.9)


def test_a_flag_of_the_command_wins_over_every_section_of_the_config(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(launch, "_run_snakemake", lambda _, config, *rest: started.append(config))
    monkeypatch.setattr(launch, "summary_of", str)
    mine = write_yaml(tmp_path / "mine.yaml", {"traffic": {"cycle": 140}, "solve": {"cycle": 130}})
    assert run_cli("study", "-o", tmp_path, "--config", mine, "--cycle", 120).returncode == 0
    config = load_config(started)
    assert config.options("traffic")["cycle"] == config.options("ideal")["cycle"] == [120, 120]


def test_levers_reach_every_scheme_but_today(tmp_path):
    found = designed(
        tmp_path, long=True, solve={"cycle": "120:150", "max_moves": 2, "bus_speeds": "9:11"}
    )
    assert [s for s, options in found.solved.items() if "cycle" not in options] == [
        "current",
        "current_priority",
    ]
    limited = [s for s, options in found.solved.items() if "max_moves" in options]
    assert limited == ["joint", "stops_only", "robust", "robust_priority", "joint_margin"]
    pulled = {
        p["value"]: p["options"].keys() & {"cycle", "bus_speeds"} for p in found.points["levers"]
    }
    assert pulled == {"none": set(), "cycle": {"cycle"}, "bus_speeds": {"bus_speeds"}}


def test_unrelated_cycles_need_a_cycle_and_today_is_left_as_it_is(tmp_path):
    data = corridor_data()
    data["intersections"][1]["cycle_s"] = 75
    with pytest.raises(InputError, match=r"street.yaml.*S2 \(75 s\).*solve: \{cycle"):
        designed(tmp_path, data)
    found = designed(tmp_path, data, solve={"cycle": 75})
    assert "current.traffic" in found.replays and "current.ideal" in found.replays
    assert found.coordinator_cycle_s == 75
    assert "levers" not in found.points


def test_sweeps_that_cannot_tell_anything_are_left_out(tmp_path):
    data = corridor_data(signals=1)
    assert [p["value"] for p in designed(tmp_path, data, True).points["moves"]] == ["0", "1", "2"]
    del data["bus"]
    assert list(designed(tmp_path, data, True).points) == ["car_flow"]


def test_heavy_corridors_get_fewer_seeds_unless_the_config_says_otherwise(tmp_path):
    def seeds(data=None, **simulation):
        found = designed(tmp_path, data, simulation=simulation)
        return [found.replay_options("traffic", sweep)["seeds"] for sweep in (False, True)]

    assert seeds() == [8, 4]
    assert seeds(corridor_data(signals=40)) == [3, 3]
    assert seeds(corridor_data(signals=40), seeds=20) == [20, 10]
    assert seeds(seeds=2) == [2, 2]


def test_schemes_that_cannot_differ_are_equivalent(tmp_path):
    assert designed(tmp_path).equivalents == {}
    data = corridor_data()
    for row in data["intersections"]:
        row["stop"] = "far"
    assert designed(tmp_path, data).equivalents == {"far": "current", "far_offsets": "offsets_only"}
    assert designed(tmp_path, data, solve={"cycle": "60:70"}).equivalents == {
        "far_offsets": "offsets_only"
    }


def test_a_sweep_changes_values_that_are_stated_by_signal():
    data = corridor_data()
    data["intersections"][1] |= {"flow_vph": 600, "join_vph": 100, "bus_speed_mps": 8}
    corridor = Corridor.checked(data)
    doubled = varied(corridor, "car_flow", "2")
    assert [doubled.flow_of(s, "inbound") for s in doubled.intersections] == [1000, 1200, 1000]
    assert doubled.intersections[1].join_vph.outbound == 200
    faster = varied(corridor, "bus_speed", "13")
    assert faster.bus.speed_mps.inbound == 13
    assert faster.intersections[1].bus_speed_mps.inbound is None


def test_results_are_named_after_the_file_or_its_folder(tmp_path):
    assert name_of(tmp_path / "Grand Ave {1}.yaml") == "Grand-Ave-1"
    assert name_of(tmp_path / "济南" / "corridor.yaml") == "济南"
