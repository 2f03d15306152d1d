import pytest

from phasebench.cli import COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_an_example(cli, command):
    outcome = cli(command, "--help")
    assert outcome.code == 0 and f"phasebench {command} " in outcome.out.partition("Example")[2].replace(
        "\n ", ""
    )


def test_the_wheel_is_what_runs_and_help_loads_nothing_heavy(installed):
    script = """import sys, phasebench.cli as c
try: c.main(["--help"])
finally: print("site" in c.__file__.replace("site-packages", ""), *sys.modules)"""
    words = installed(python=("-c", script)).out.splitlines()[-1].split()
    assert words[0] == "True"
    assert not {"numpy", "pandas", "scipy", "cv2", "matplotlib", "pydantic", "numba", "CoolProp"} & set(words)
