import sys

from gnuradio.zrm._cli import main


def output_of(words, on_terminal, monkeypatch, capsys):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: on_terminal)
    assert main(["codes", *words]) == 0
    return capsys.readouterr().out.splitlines()


def test_a_terminal_gets_a_short_guide_and_a_pipe_every_code(monkeypatch, capsys):
    guide = output_of([], True, monkeypatch, capsys)
    assert len(guide) < 35
    assert max(map(len, guide)) <= 80
    assert {"--mcs", "standard", "long256"} <= set(" ".join(guide).split())
    assert len(output_of([], False, monkeypatch, capsys)) > 1000


def test_a_search_on_a_terminal_lists_codes_under_either_name(monkeypatch, capsys):
    listed = output_of(["--subcarriers", "16"], True, monkeypatch, capsys)
    assert {line.split()[1] for line in listed[1:]} == {"16"}
    assert output_of(["--carriers", "16"], True, monkeypatch, capsys) == listed
