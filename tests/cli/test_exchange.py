"""The commands import, export and template."""

from formats.utdf.synchro import grid
from helpers import run_cli

from busband import Plan, load_corridor, save_plan


def run(folder, line):
    return run_cli(*line.split(), cwd=folder)


def test_utdf_goes_in_and_comes_back(tmp_path):
    source = grid().write(tmp_path)
    listed = run(tmp_path, "import UTDF.csv -o a/c.yaml")
    assert listed.returncode == 2
    assert "--from 1 --to 4  Row 1 Avenue" in listed.stderr
    result = run(tmp_path, "import UTDF.csv --from 1 --to 4 -o a/c.yaml")
    assert "4 signals over" in result.stdout
    assert "--headway" in result.stderr
    save_plan(Plan.today(load_corridor(tmp_path / "a" / "c.yaml")), tmp_path / "a" / "p.json")
    assert run(tmp_path / "a", "export c.yaml p.json --to utdf -o copy.csv").returncode == 0
    assert (tmp_path / "a" / "copy.csv").read_bytes() == source.read_bytes()
    refused = run(tmp_path / "a", "export c.yaml p.json --to csv -o p.json")
    assert (refused.returncode, "is an input" in refused.stderr) == (2, True)


def test_the_template_imports_with_flags_and_is_never_overwritten(tmp_path):
    assert run(tmp_path, "template -o t.csv").returncode == 0
    before = (tmp_path / "t.csv").read_bytes()
    assert run(tmp_path, "import t.csv -o ./t.csv").returncode == 2
    assert (tmp_path / "t.csv").read_bytes() == before
    printed = run(tmp_path, "import t.csv --cycle 100 --entries 7:12,7:24 --set amber_s=4").stdout
    wanted = {"cycle_s: 100", "amber_s: 4", '  entries: ["07:12", "07:24"]'}
    assert wanted <= set(printed.splitlines())
