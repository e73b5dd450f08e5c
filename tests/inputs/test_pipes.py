"""A command reads a pipe as it would the same content in a file."""

import json
import os
import threading

import pytest
from helpers import FLAGS, estimate, run_lyl

import lyl_rbridge as lyl
from lyl_rbridge.cli import main


@pytest.fixture
def piping(tmp_path):
    """Gives a named pipe that yields the content once, and nothing to a second reader."""

    def write(content):
        pipe.write_bytes(content)
        while not done.wait(0.05):  # lets a second reader fail, where it would wait for ever
            try:
                os.close(os.open(pipe, os.O_WRONLY | os.O_NONBLOCK))
            except OSError:
                continue

    def start(content):
        threading.Thread(target=write, args=(content,), daemon=True).start()
        return pipe

    os.mkfifo(pipe := tmp_path / "pipe")
    done = threading.Event()
    yield start
    done.set()


def printed(capsys, *arguments):
    assert main([*map(str, arguments)]) == 0
    return capsys.readouterr().out


@pytest.mark.needs("haven")
@pytest.mark.parametrize("name", ["d.csv", "d.csv.zip", "d.dta.gz"])
def test_a_pipe_that_is_read_twice_gives_the_files_result(small, tmp_path, piping, capsys, name):
    data, file = small.assign(g=small.index % 2, h=small.index % 3), tmp_path / name
    data.to_stata(file) if "dta" in name else data.to_csv(file)
    # The first reading looks for a column called "g,h".
    options = [*FLAGS, "--unadjusted", "--by", "g,h", "--json"]
    piped, stored = (
        json.loads(printed(capsys, "estimate", source, *options))
        for source in (piping(file.read_bytes()), file)
    )
    assert piped["subgroups"] and piped["subgroups"] == stored["subgroups"]


@pytest.mark.slow
def test_a_later_command_gets_a_named_pipes_new_content(small, tmp_path, capsys):
    os.mkfifo(pipe := tmp_path / "pipe")
    for rows in (240, 200):
        text = small.head(rows).to_csv()
        threading.Thread(target=pipe.write_text, args=(text,), daemon=True).start()
        result = json.loads(printed(capsys, "estimate", pipe, *FLAGS, "--unadjusted", "--json"))
        assert result["effects"] == estimate(small.head(rows), unadjusted=True).to_dict()["effects"]


@pytest.mark.slow
def test_each_variant_of_a_study_gets_standard_input(small, tmp_path):
    (study := tmp_path / "study.toml").write_text(
        'data = "/dev/stdin"\ntime = "time"\nstatus = "status"\ntreatment = "A"\nhorizon = 25\n'
        'unadjusted = true\n[[analysis]]\nname = "Main"\n[[analysis]]\nname = "Early"\nhorizon = 9'
    )
    finished = run_lyl("run", study, input=small.to_csv())
    assert finished.returncode == 0 and "Early" in finished.stdout, finished.stderr


def test_an_empty_pipe_is_called_by_its_name(piping, capsys):
    assert main(["estimate", str(piping(b"")), *FLAGS, "--unadjusted"]) == 2
    assert "pipe is empty" in capsys.readouterr().err


def test_python_refuses_a_pipe_and_a_device_with_a_remedy(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path, remedy in [(tmp_path / "pipe", "into a DataFrame"), (os.devnull, "pipe the data")]:
        with pytest.raises(lyl.InputError, match=remedy):
            estimate(path, unadjusted=True, min_count=5)
