import pytest

PLANT = '[[plant]]\ntf = "1/(s + 1)"\n'
PID = '[controller]\ntype = "pid"\n'
GOAL = '[[goal]]\non = "S"\n'

BAD_PROBLEMS = {
    "syntax": ('[[plant]]\ntf = "1/s\n', 2, "invalid TOML"),
    "unknown key": (PLANT + "dealy = 1\n", 3, "'delay'"),
    "nan": (PLANT + "delay = nan\n", 3, "finite"),
    "expression": ('[[plant]]\ntf = "1/(s + 1"\n' + PID + GOAL, 2, ")"),
    "improper": ('[[plant]]\ntf = "s^2/(s + 1)"\n' + PID + GOAL, 2, "proper"),
    "not causal": ('sample_time = 1\n[[plant]]\ntf = "z^2/(z - 0.5)"\n' + PID + GOAL, 3, "causal"),
    "sizes": ("[[plant]]\nA = [[1]]\nB = [[1], [2]]\nC = [[1]]\n" + PID + GOAL, 3, "B"),
    "missing file": ('[[plant]]\nfile = "none.csv"\n' + PID + GOAL, 2, "none.csv"),
    "depth": (f'[[plant]]\ntf = "{"(" * 50_000}1{")" * 50_000}"\n' + PID + GOAL, 2, "200"),
    "degree": ('[[plant]]\ntf = "1/(s + 1)^100000000"\n' + PID + GOAL, 2, "400"),
    "order": (PLANT + '[controller]\ntype = "ss"\norder = 1000000\n' + GOAL, 5, "60"),
    "samples": (
        PLANT + PID + GOAL + "[solve]\ngrid = { from = 1, to = 2, points = 2000000000 }\n",
        8,
        "10000000",
    ),
}


@pytest.mark.parametrize("kind", BAD_PROBLEMS)
def test_a_bad_problem_names_file_line_and_cause(cli, kind):
    text, line, cause = BAD_PROBLEMS[kind]
    message = cli.refusal("tune", cli.write("p.toml", text))
    assert message.startswith(f"loopwright: p.toml:{line}: ")
    assert cause in message
    assert len(message) < 500


def test_bad_data_names_its_own_file_and_line(cli):
    cli.write("d.csv", "freq_hz,y_re,y_im\n1,1,0\n2,nan,0\n")
    problem = cli.write("p.toml", '[[plant]]\nfile = "d.csv"\n' + PID + GOAL)
    assert "d.csv:3: column 'y_re'" in cli.refusal("tune", problem)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "give a command: tune, check"),
        ("tuen", "tuen"),
        ("tune", "FILE"),
        ("tune none.toml", "none.toml: cannot open"),
        ("tune .", "folder"),
        ("tune nicoletti-2.toml --seed -1", "--seed"),
        ("tune nicoletti-2.toml --threads 99999", "--threads"),
        ("tune nicoletti-2.toml --time-limit nan", "--time-limit"),
        ("tune nicoletti-2.toml --method guess", "guess"),
        ("tune nicoletti-2.toml --ms 2", "problem file"),
        ("tune simulated-axis.csv --pi --pid", "--pi"),
        ("tune simulated-axis.csv --pi --filter 0.1", "--filter"),
        ("tune simulated-axis.csv --ms 1,6", "'1,6'"),
        ("tune simulated-axis.csv --channels speed", "position"),
        ("check nicoletti-2.toml", "--controller"),
        ("check nicoletti-2.toml --controller none.json", "none.json: cannot open"),
        ("check nicoletti-2.toml --controller 1+s^9", "improper"),
    ],
)
def test_a_bad_command_line(cli, arguments, cause):
    assert cause in cli.refusal(*arguments.split())


def test_a_controller_of_the_wrong_size_names_its_file(cli):
    controller = cli.write("k.json", '{"D": [[1, 2]]}')
    assert "k.json: " in cli.refusal("check", "nicoletti-2.toml", "--controller", controller)


def test_a_message_holds_no_control_characters(cli):
    assert "\x1b" not in cli.refusal("tune", "\x1b[2J.toml")
