"""The command line."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import discfa
from discfa._cli import main

PAPER = ["--scale", "1:4", "--reverse", "all"]
ROWS = "id,a,b,c,w\n" + "".join(
    f"r{k},{row}\n"
    for k, row in enumerate(["0,0,1,2", "1,1,0,1", "3,2,2,3", "2,3,0,1", "0,1,9,1"] * 8)
)


def run(*arguments, stdin=None):
    return CliRunner().invoke(main, ["fit", *map(str, arguments)], input=stdin)


def test_the_papers_example(data_dir):
    plain = run(data_dir / "science.csv", *PAPER)
    assert plain.exit_code == 0 and "(4,3)" in plain.stdout and "-3064.58" in plain.stdout
    mixed = run("--example", "science", *PAPER, "--mixed", "Comfort")
    assert "pi = 0.74" in mixed.stdout and "-3052.27" in mixed.stdout


@pytest.mark.filterwarnings("ignore::discfa.DataWarning")
def test_flags_mean_what_the_arguments_mean(tmp_path):
    (path := tmp_path / "rows.csv").write_text(ROWS)
    flags = "--columns a,b,c --weights w --missing-codes 9 --scale a=0:3,b=0:4 --reverse b"
    done = run(path, *flags.split(), "--groups", "a, b", "--criterion", "bic", "--json")
    options = {"scale": {"a": (0, 3), "b": (0, 4)}, "reverse": ["b"], "groups": [["a", "b"]]}
    fit = discfa.fit(path, columns=list("abc"), weights="w", missing_codes=[9], **options)
    found = json.loads(done.stdout)
    assert found["groups"] == [["a", "b"], ["c"]] and found["family"] == "poisson"
    assert [found[key] for key in ("loglik", "aic", "bic", "n")] == [
        fit.loglik,
        fit.aic,
        fit.bic,
        64,
    ]
    assert found["params"]["mu[c]"]["se"] == fit.params.loc["mu[c]", "se"]


def test_files_are_written_and_notes_go_to_standard_error(tmp_path):
    names = {"--save": "fit.json", "--scores": "scores.csv", "--report": "report.html"}
    flags = [part for flag, name in names.items() for part in (flag, tmp_path / name)]
    done = run("-", "--json", *flags, stdin=ROWS)
    assert discfa.load(tmp_path / "fit.json").loglik == json.loads(done.stdout)["loglik"]
    assert len(pd.read_csv(tmp_path / "scores.csv")) == 40
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "'id'" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "FILE or --example"),
        (["absent.csv"], "absent.csv"),
        (["--example", "iris"], "science"),
        (["-", "--scale", "5"], "LOWEST:HIGHEST"),
        (["-", "--scale", "0:3"], "'c'"),
        (["-", "--family", "normal"], "negbin"),
        (["-", "--mixed", "z"], "'z'"),
        (["-", "--save", "no/such/folder.json"], "no folder"),
        (["-", "--report", "report.pdf"], ".html"),
        (["rows.csv", "--scores", "./rows.csv"], "also the input"),
    ],
)
def test_bad_input_exits_2_with_a_message(arguments, message):
    done = run(*arguments, stdin=ROWS)
    assert done.exit_code == 2 and message in done.stderr and not done.stdout


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    command = [sys.executable, "-m", "discfa", "fit", "-", "--json"]
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, input=ROWS, env=env, text=True, capture_output=True, check=True)
        for _ in range(2)
    )
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert first.stdout == second.stdout
    compiled = {path.name.split(".")[0] for path in tmp_path.rglob("*.nbi")}
    assert "_profile" in compiled and not compiled & {"_counts", "_newton", "_climb", "_exact"}
