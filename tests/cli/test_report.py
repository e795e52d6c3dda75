"""The HTML report: its data, and the page in headless Chromium."""

import json
import math
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1280,1000"
)
LAG = '[[plant]]\ntf = "1 / (s + 1)^3"\n[[goal]]\non = "S"\nmax = 2\n'
PI = "1 + 0.3/s"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in [*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    """Makes a report and opens it."""

    def __init__(self, cli, browser):
        self.cli = cli
        self.browser = browser
        self.url = (cli.folder / "report.html").as_uri()

    def open(self, *arguments, status=0):
        result = self.cli.result(*arguments, "--report", "report.html", status=status)
        self.browser.get(self.url)
        return result

    def check(self, problem, controller, *arguments, status=0):
        name = self.cli.write("problem.toml", problem)
        return self.open("check", name, "--controller", controller, *arguments, status=status)

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector="body"):
        return self.find(selector).text

    def figures(self):
        return set(self.browser.execute_script("return Figure.all.map((figure) => figure.id)"))

    def ask(self, figure, expression):
        """Evaluates JavaScript in which `f` is the figure."""
        script = f"const f = Figure.all.find(({{id}}) => id === '{figure}'); return {expression}"
        return self.browser.execute_script(script)

    def point_at(self, figure, x, y):
        """The pointer's move to a place given in the plot's own units."""
        self.ask(figure, "f.canvas.scrollIntoView({block: 'center'})")
        right = self.ask(figure, f"f.chart.scales.x.getPixelForValue({x}) - f.chart.width / 2")
        down = self.ask(figure, f"f.chart.scales.y.getPixelForValue({y}) - f.chart.height / 2")
        actions = ActionChains(self.browser, duration=0)
        return actions.move_to_element_with_offset(
            self.find(f"#{figure} canvas"), round(right), round(down)
        )

    def read(self, figure, x, y):
        self.point_at(figure, x, y).perform()
        return self.text("#readout")

    def requests(self):
        events = (json.loads(e["message"])["message"] for e in self.browser.get_log("performance"))
        sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
        urls = {request["request"]["url"] for request in sent if request["documentURL"] == self.url}
        return {url for url in urls if not url.startswith("data:")}


@pytest.fixture
def page(cli, browser):
    """Every test also fails on a console message, or a request for anything but the page."""
    browser.get_log("browser")
    opened = Page(cli, browser)
    yield opened
    assert browser.get_log("browser") == []
    assert opened.requests() == {opened.url}


def report_data(cli, *arguments):
    run = cli.run(*arguments, "--report", "-")
    assert run.returncode in (0, 1), run.stderr
    return json.loads(re.search(r'id="data">(.*?)</script>', run.stdout, re.DOTALL)[1])


def numbers_in(text):
    return [float(n) for n in re.findall(r"-?\d[\d.e-]*", text.replace("\N{MINUS SIGN}", "-"))]


def test_verdict_and_gains_come_before_every_plot(page):
    result = page.open("tune", "karimi-g1-lp.toml")
    assert page.text("main").startswith("Stable")
    assert numbers_in(page.text(".tile.gain")) == pytest.approx(
        [result["controller"]["parameters"]["kp"]], rel=1e-5
    )
    assert page.figures() >= {
        *(f"{kind}-{system}" for kind in ("magnitude", "phase") for system in "GKL"),
        *("nyquist", "nichols", "closed-S", "closed-T"),
        *("step-setpoint", "step-load", "step-effort"),
    }


def test_the_line_of_lp_touches_the_nyquist_curve(page):
    page.open("tune", "karimi-g1-lp.toml")
    line = page.ask("nyquist", "f.series.find((s) => s.legend?.startsWith('d1'))")
    curve = page.ask("nyquist", "f.series.find((s) => s.read)")
    start, end = np.array(line["x"]) + 1j * np.array(line["y"])
    points = np.array(curve["x"]) + 1j * np.array(curve["y"])
    to_the_left = ((points - start) / (end - start)).imag * abs(end - start)
    assert to_the_left[abs(points) < 3].max() == pytest.approx(0, abs=2e-3)


def test_hover_reads_the_peak_in_either_unit(page):
    goal = page.check(LAG, PI)["goals"][0]
    value, radians = goal["value"], goal["frequency_rad_s"]
    reading = page.read("goal-1", radians, value)
    assert reading.endswith("rad/s")
    assert numbers_in(reading) == pytest.approx([value, radians], rel=1e-3)

    page.find("#hertz").click()
    hertz = radians / (2 * math.pi)
    reading = page.read("goal-1", hertz, value)
    assert reading.endswith("Hz")
    assert numbers_in(reading) == pytest.approx([value, hertz], rel=1e-3)
    assert "rad/s" not in page.text("main")

    decibels, at = numbers_in(page.read("magnitude-G", 0.5, -31).splitlines()[-1])
    assert at == pytest.approx(0.5, rel=0.3)
    assert decibels == pytest.approx(-30 * math.log10(1 + (2 * math.pi * at) ** 2), abs=0.02)


def test_dragging_zooms_and_the_button_undoes_it(page):
    page.check(LAG, PI)
    axis = "[f.chart.scales.x.min, f.chart.scales.x.max]"
    whole = page.ask("goal-1", axis)
    page.point_at("goal-1", 0.2, 1).click_and_hold().perform()
    page.point_at("goal-1", 5, 1).release().perform()
    assert page.ask("goal-1", axis) == pytest.approx([0.2, 5], rel=0.05)
    page.find("#goal-1 button").click()
    assert page.ask("goal-1", axis) == whole


def test_the_worst_of_81_plants_is_highlighted_until_another_is_chosen(page):
    gains = [1 + (p * 7 % 81) / 80 for p in range(81)]
    plants = (f'[[plant]]\nname = "p{p}"\ntf = "{k} / (s + 1)^3"\n' for p, k in enumerate(gains))
    page.check("".join(plants), PI)
    assert f"p{gains.index(2)} (worst)" in page.text("#nyquist .legend")
    assert page.ask("nyquist", "f.series.filter((s) => s.family).length") == 80
    assert (page.cli.folder / "report.html").stat().st_size < 4e6
    Select(page.find("#plant")).select_by_visible_text("p3")
    assert page.text("#nyquist .legend").startswith("p3")


def test_before_is_compared_and_overlaid(page):
    page.check(LAG, PI, "--before", "0.5 + 0.1/s")
    old = page.cli.result("check", "problem.toml", "--controller", "0.5 + 0.1/s")
    assert numbers_in(page.text(".tile:last-child"))[1] == pytest.approx(
        old["plants"][0]["peak_s"], rel=1e-3
    )
    for figure in ("goal-1", "nyquist", "nichols", "magnitude-K", "step-load"):
        assert "before" in page.text(f"#{figure} .legend")
    gain = page.ask("magnitude-K", "f.series.find((s) => s.legend === 'before').y.at(-1)")
    assert gain == pytest.approx(20 * math.log10(0.5), abs=0.01)


def test_mimo_has_singular_values_and_a_step_for_each_channel(page):
    plant = '[[plant]]\ntf = [["4 / (s + 1)", "0"], ["0", "1 / (s + 1)"]]\n'
    page.check(plant, '[["1 + 1/s", 0], [0, "1 + 1/s"]]')
    assert "nichols" not in page.figures()
    lowest = page.ask("magnitude-G", "f.series.map((s) => s.y[0])")
    assert lowest == pytest.approx([20 * math.log10(4), 0], abs=0.01)
    final = "f.series.filter((s) => s.read).map((s) => s.y.at(-1))"
    assert page.ask("step-setpoint", final) == pytest.approx([1, 0], abs=0.03)
    Select(page.find("#channel")).select_by_index(1)
    assert page.ask("step-setpoint", final) == pytest.approx([0, 1], abs=0.03)


def test_an_unstable_loop_shows_no_margins(page):
    page.check(LAG, "20", status=1)
    assert page.text("#verdict").startswith("Unstable: do not deploy")
    assert "Phase margin" not in page.text()
    assert "nyquist" in page.figures()


def test_names_with_markup_stay_text(page):
    names = ["</script><b id=x>bold</b>", "<!-- <script> --> */ &amp; {{data}} \\ '", "inf"]
    goal = "<i id=x>it</i>"
    plants = (f'[[plant]]\nname = {json.dumps(name)}\ntf = "1 / (s + 1)^3"\n' for name in names)
    problem = "".join(plants) + f'[[goal]]\nname = "{goal}"\non = "S"\n'
    page.open("check", page.cli.write("<u id=x>.toml", problem), "--controller", PI)
    assert page.browser.find_elements(By.ID, "x") == []
    assert [option.text for option in Select(page.find("#plant")).options[1:]] == names
    assert page.text("h1") == "<u id=x>.toml"
    assert goal in page.text("#goal-1 figcaption")
    assert page.read("nyquist", 0, -1).splitlines()[0] == names[0]


def test_a_data_file_and_channel_named_in_markup_stay_text(page):
    name = "<b id=x>--></b>"
    w = np.geomspace(1e-3, 100, 400)
    rows = (
        f"{f},{g.real},{g.imag}\n" for f, g in zip(w / math.tau, (1j * w + 1) ** -3, strict=True)
    )
    page.cli.write(f"{name[:8]}.csv", f"freq_hz,{name}_re,{name}_im\n" + "".join(rows))
    page.check(f'[[plant]]\nfile = "{name[:8]}.csv"\nchannels = "{name}"\n', PI)
    assert page.browser.find_elements(By.ID, "x") == []
    assert page.read("nyquist", 0, -1).startswith(name[:8])


def test_thinning_keeps_every_narrow_peak(cli):
    w = np.geomspace(0.01, 100, 20_000)
    response = 1 / (1j * w + 1)
    spikes = [15_001, 17_003, 19_007]
    response[spikes] *= 3
    rows = (f"{f},{g.real},{g.imag}\n" for f, g in zip(w / math.tau, response, strict=True))
    cli.write("spiky.csv", "freq_hz,g_re,g_im\n" + "".join(rows))
    plant = report_data(cli, "check", "spiky.csv", "--controller", "0.1")["after"]["curves"][0]["G"]
    assert len(plant["x"]) < 300
    drawn = np.interp(np.log(w), np.log(plant["x"]), plant["db"])
    assert drawn == pytest.approx(20 * np.log10(abs(response)), abs=0.05)


def test_the_page_forbids_the_network_and_keeps_the_licence(cli):
    html = cli.run("check", cli.write("lag.toml", LAG), "--controller", PI, "--report", "-").stdout
    assert "Content-Security-Policy\" content=\"default-src 'none';" in html
    assert "Chart.js Contributors" in html
    assert "Permission is hereby granted" in html


def test_a_report_cannot_replace_the_problem(cli):
    message = cli.refusal("tune", "karimi-g1-lp.toml", "--report", "karimi-g1-lp.toml")
    assert "already uses the file" in message


def test_a_record_is_drawn_against_its_fit_with_the_error_bands(page):
    t = np.arange(200.0)
    y = -2 * np.expm1(-np.maximum(t - 24, 0) / 30) + np.random.default_rng(0).normal(0, 0.03, 200)
    rows = "".join(f"{a},{int(a >= 20)},{b}\n" for a, b in zip(t, y, strict=True))
    name = page.cli.write("simulated.csv", "time_s,u,<b>y\n" + rows)
    page.open("tune", name, "--input", "u", "--output", "<b>y", "--pi")
    assert page.figures() >= {"record-y1", "record-u1", "record-e1"}
    assert "Output: <b>y" in page.text()
    assert page.ask("record-y1", "f.series[0].y.at(-1)") == pytest.approx(2, abs=0.03)
    for figure in ("magnitude-G", "phase-G", "magnitude-L", "nyquist"):
        assert page.ask(figure, "f.series.find((one) => one.shapes).shapes.flat().length") > 20


def test_a_diagram_is_drawn_and_each_of_its_loops_is_plotted(page):
    result = page.open("tune", "cascade.toml")
    assert set(page.text("#diagram").split()) >= {"outer", "PID", "inner", "PI", "r2", "y1", "y2"}
    for k, loop in enumerate(result["loops"]):
        curve = page.ask(f"closed-S-{k + 1}", "f.series.find((s) => s.read).y")
        assert max(curve) == pytest.approx(20 * math.log10(loop["plants"][0]["peak_s"]), abs=0.05)
    assert "The loop at y2 with y1 open" in page.text()
    assert page.figures() >= {"step-setpoint-1", "step-load-1", "magnitude-G-2"}


def test_the_page_gives_all_that_must_be_installed(page):
    arguments = ["--plant", "exp(-s)/(10*s + 1)", "--overshoot", "2", "--setpoint-weights"]
    parameters = page.open("tune", *arguments)["controller"]["parameters"]
    text = page.browser.find_element("tag name", "body").text
    assert f"b = {parameters['b']:.6g}" in text
    assert "Noise gain" in text


def test_the_verdict_of_a_fragile_loop_says_so(page):
    page.open("check", "--plant", "exp(-s)/(s + 1)", "--controller", "2.1")
    assert "fragile" in page.browser.find_element("id", "verdict").text


def test_a_schedule_is_plotted_against_its_variable(page):
    result = page.open("tune", str(Path(__file__).parents[1] / "data/cases/scheduled-pi.toml"))
    points = result["controller"]["schedule"]["points"]
    assert page.ask("schedule-2", "f.series[0].y") == [each["parameters"]["ki"] for each in points]
    assert result["box"]["coverage"] in page.text()
    assert "slow changes" in page.text()


def test_a_box_is_compared_with_the_controller_before(page):
    problem = "[uncertain]\nk = { min = 1, max = 2 }\n" + LAG.replace('"1 /', '"k /')
    name = page.cli.write("box.toml", problem + '[controller]\ntype = "pid"\nterms = "pi"\n')
    page.open("tune", name, "--before", "0.2 + 0.1/s")
    assert "over the whole box" in page.text("#verdict")
    assert "times as wide" in page.text()
    assert "k = 2" in page.ask("goal-1", "f.series[1].label")
