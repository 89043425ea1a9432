"""What all commands have in common."""

import subprocess
import sys

import pytest
import typer.main

from geoprob.cli.app import app


def _leaves(command, path=()):
    if not hasattr(command, "commands"):
        return {" ".join(path): command}
    return {name: leaf for word, sub in command.commands.items() for name, leaf in _leaves(sub, (*path, word)).items()}


COMMANDS = _leaves(typer.main.get_command(app))
FLAGS = {name: {flag: own for own in command.params for flag in own.opts} for name, command in COMMANDS.items()}


def test_help_imports_no_mathematics():
    code = (
        "import sys; from geoprob.cli import main\n"
        f"assert not any(main([*name.split(), '--help']) for name in {['', *COMMANDS]})\n"
        "sys.exit(' '.join({'numpy', 'sympy', 'numba', 'scipy', 'matplotlib'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("name", COMMANDS)
def test_options_come_in_the_same_company(name):
    flags = FLAGS[name]
    assert COMMANDS[name].help and all(own.help for own in flags.values())
    assert "--json" in flags or name in ("catalogue export", "catalogue build")  # they only write files
    for together in (("--workers", "--scheduler"), ("--output", "-o"), ("--pixel-size", "--invert")):
        assert len({flag in flags for flag in together}) == 1
    if "--check" in flags:
        assert "-n" in flags and flags["--seed"].default == 1


@pytest.mark.parametrize("name", [name for name in COMMANDS if "--plot" in FLAGS[name]])
def test_a_figure_that_cannot_be_written_is_refused_first(run, name):
    result = run(f"{name} --plot figure.gif")
    assert (result.status, result.err.count("\n")) == (2, 1) and ".png, .pdf or .svg" in result.err


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("varianse", "'variance'"),
        ("countem estimat", "'estimate'"),
        ("variance --jsn", "--json"),
        ("variance disk:diameter=1 pointgrid:spacing=1", "'point-grid'"),
        ("variance disk:diameter=1 line --measure contnet", "'content'"),
        ("variance disk:diameter=1 line --figure spcing", "'spacing'"),
        ("formula disk:diameter=d line --field varience", "'variance'"),
        ("paradox segmant", "'segment'"),
        ("catalogue show disk-covariogramm", "'disk-covariogram'"),
        ("cavalieri --shape ball:diameter=1 --sections 3 --design stratifed", "'stratified'"),
        ("countem study . --figure-format svgg", "'svg'"),
        (
            "disector compare --particles 9 --sections 2 --disectors 4 --ball 9 --total-sections 4 --tile 1 "
            "--model rimm",
            "'rim'",
        ),
    ],
)
def test_a_slip_gets_one_line_with_a_suggestion(run, line, meant):
    result = run(line)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert result.err.startswith("geoprob: error: ") and meant in result.err
