"""The flags of `mse-dashboard`."""

import signal

import pytest

import app


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--port 70000", "--port"),
        ("--port x", "--port"),
        ("--prefix /a.b", "--prefix"),
        ("--case nowhere", "nowhere"),
    ],
)
def test_a_bad_flag_is_named_in_one_line(flags, named, capsys, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)
    assert app.main(flags.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
