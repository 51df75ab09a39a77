import os
import shlex
import subprocess
from pathlib import Path

import pytest
from gnuradio.zrm._cli import _COMMANDS, _parse, main
from helpers import ZRM


@pytest.mark.parametrize("command", _COMMANDS)
def test_each_help_ends_with_an_example_that_parses(command, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    label, program, *words = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert (label, program, words[0]) == ("example:", "zrm", command)
    assert _parse(words).run


@pytest.mark.parametrize(
    ("line", "choice"), [("zrm cod", "codes"), ("zrm codes --subc", "--subcarriers")]
)
def test_a_shell_gets_completions(line, choice):
    asking = {"_ARGCOMPLETE": "1", "COMP_LINE": line, "COMP_POINT": str(len(line))}
    environment = os.environ | asking | {"_ARGCOMPLETE_STDOUT_FILENAME": "choices"}
    subprocess.run(ZRM, env=environment, check=True)
    assert Path("choices").read_text().split() == [choice]
