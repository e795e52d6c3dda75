// One plot: Chart.js, with a legend, a readout under the pointer, and zoom by dragging.
//
// An axis is { title, min, max, log, step }; y's range defaults to the curves' within x's.
// A series is { label, x, y, color, width, dashed, dot, legend, read, family, guide, plant }:
// `read(k)` words sample k, a `family` member is a plant in the background, and a `guide` does not
// count towards the range. A series with `shapes`, lists of [x, y] corners, is their shaded union.

Chart.defaults.font.family = getComputedStyle(document.documentElement).fontFamily;
Chart.defaults.font.size = 11;
Chart.defaults.color = "#5d6878";

const readout = document.getElementById("readout");

/** On a transparent canvas, thin lines print with dark fringes. */
const WHITE_GROUND = {
  id: "ground",
  beforeDraw({ ctx, width, height }) {
    ctx.save();
    ctx.fillStyle = "white";
    ctx.fillRect(0, 0, width, height);
    ctx.restore();
  },
};

/** Chart.js keeps an object for each point, which is too slow for a large family of plants. */
function familyPainter(family) {
  return {
    id: "family",
    beforeDatasetsDraw({ ctx, chartArea, scales }) {
      ctx.save();
      ctx.beginPath();
      ctx.rect(chartArea.left, chartArea.top, chartArea.width, chartArea.height);
      ctx.clip();
      ctx.lineWidth = 1;
      for (const { x, y, color } of family) {
        ctx.strokeStyle = color;
        ctx.beginPath();
        let joined = false;
        for (let k = 0; k < x.length; ++k) {
          const known = Number.isFinite(x[k] + y[k]);
          if (known) {
            ctx[joined ? "lineTo" : "moveTo"](
              scales.x.getPixelForValue(x[k]),
              scales.y.getPixelForValue(y[k]),
            );
          }
          joined = known;
        }
        ctx.stroke();
      }
      ctx.restore();
    },
  };
}

function shadePainter(shaded) {
  return {
    id: "shade",
    beforeDraw({ ctx, chartArea, scales }) {
      // Far outside the plot, coordinates overflow the rasteriser.
      const pixel = (scale, value) => Math.min(Math.max(scale.getPixelForValue(value), -1e5), 1e5);
      ctx.save();
      ctx.beginPath();
      ctx.rect(chartArea.left, chartArea.top, chartArea.width, chartArea.height);
      ctx.clip();
      for (const { shapes, color } of shaded) {
        ctx.fillStyle = color;
        for (const corners of shapes) {
          ctx.beginPath();
          for (const [x, y] of corners) ctx.lineTo(pixel(scales.x, x), pixel(scales.y, y));
          ctx.fill();
        }
      }
      ctx.restore();
    },
  };
}

/** Lines at 1 to 9 times each power of ten, with as many labelled as there is room for. */
function logarithmicTicks({ min, max, width }) {
  const pixelsPerDecade = width / Math.log10(max / min);
  const labelled = pixelsPerDecade > 190 ? [1, 2, 5] : [1];
  const stride = Math.ceil(42 / pixelsPerDecade);
  const ticks = [];
  for (let power = Math.floor(Math.log10(min)); power <= Math.log10(max); ++power) {
    for (let digit = 1; digit <= (stride > 1 ? 1 : 9); ++digit) {
      const value = Number(`${digit}e${power}`);
      const major = labelled.includes(digit) && power % stride === 0;
      if (value >= min && value <= max) ticks.push({ value, major });
    }
  }
  return ticks;
}

/** Chart.js would count from the axis's end if its length were near a multiple of the step. */
function multiplesOf(step, { min, max }) {
  const first = Math.ceil(min / step);
  return Array.from({ length: Math.floor(max / step) - first + 1 }, (_, k) => ({
    value: (first + k) * step,
  }));
}

function scaleOptions({ title, min, max, log, step }) {
  const options = {
    type: "linear",
    min,
    max,
    title: { display: true, text: title, padding: 2 },
    grid: { color: "#e6e9ee", tickLength: 4 },
    ticks: {
      maxRotation: 0,
      includeBounds: false,
      maxTicksLimit: 9,
      callback: (v) => number(v, 7),
    },
  };
  if (step)
    options.afterBuildTicks = (scale) => {
      scale.ticks = multiplesOf(step, scale);
    };
  // Over less than a decade, a linear axis has the better ticks.
  if (!log || max / min < 8) return options;
  options.type = "logarithmic";
  options.afterBuildTicks = (scale) => {
    scale.ticks = logarithmicTicks(scale);
  };
  options.grid.color = ({ tick }) => (tick?.major ? "#dfe3e9" : "#f1f3f6");
  options.ticks = {
    maxRotation: 0,
    autoSkip: false,
    callback: (v, k, ticks) => (ticks[k].major ? number(v) : ""),
  };
  return options;
}

function alignWithNeighbours(scale) {
  scale.width = Math.max(scale.width, 56);
}

/** The range of the curves between two values of x, within `floor` and `ceiling`, with some air. */
function rangeOf(
  series,
  { min, max },
  { floor = -Infinity, ceiling = Infinity, depth = Infinity },
) {
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y } of series.filter((one) => !one.guide)) {
    for (let k = 0; k < x.length; ++k) {
      if (!(x[k] >= min && x[k] <= max && Number.isFinite(y[k]))) continue;
      low = Math.min(low, y[k]);
      high = Math.max(high, y[k]);
    }
  }
  high = Math.min(high, ceiling);
  low = Math.max(low, floor, high - depth);
  if (!(low <= high)) return { min: 0, max: 1 };
  const flat = high - low <= 1e-4 * Math.abs(high);
  const air = flat ? 0.1 * Math.abs(high) || 1 : 0.07 * (high - low);
  return { min: low - air, max: high + air };
}

function dataset({ x, y, color, width = 1.8, dashed, dot, stepped = false }) {
  return {
    stepped,
    data: x.map((value, k) => ({ x: value, y: y[k] })),
    borderColor: color,
    backgroundColor: color,
    borderWidth: width,
    borderJoinStyle: "round",
    borderDash: dashed ? [6, 4] : [],
    showLine: !dot,
    pointRadius: dot ? 4 : 0,
    clip: dot ? 5 : 0,
  };
}

function legend(series) {
  const entries = new Map(series.filter((one) => one.legend).map((one) => [one.legend, one]));
  return element(
    "div.legend",
    [...entries].map(([text, { color, dashed, dot }]) => {
      const swatch = element(dot ? "i.dot" : dashed ? "i.dashed" : "i");
      swatch.style.color = color;
      return element("span", swatch, text);
    }),
  );
}

class Figure {
  /** The zoom of each figure by its id, which outlives a change of the highlighted plant. */
  static zooms = new Map();
  static all = [];

  static discardAll() {
    for (const figure of Figure.all.splice(0)) figure.chart?.destroy();
    readout.hidden = true;
  }

  /** With `equal`, x's range is widened so that circles are round. Earlier series lie on top. */
  constructor({ id, title, x, y, series, tall, equal }) {
    Object.assign(this, { id, x, series, equal });
    this.y = { ...rangeOf(series, x, y), ...y };
    this.canvas = element("canvas");
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", title);
    this.cursor = element("div.cursor");
    this.selection = element("div.selection");
    this.reset = element("button", "Reset zoom");
    this.cursor.hidden = this.selection.hidden = true;
    const frame = element(
      tall ? "div.canvas.tall" : "div.canvas",
      this.canvas,
      this.selection,
      this.cursor,
    );
    this.node = element("figure", element("figcaption", title), legend(series), frame, this.reset);
    this.node.id = id;
    this.listen();
    Figure.all.push(this);
  }

  /** Needs the node to be in the page. */
  draw() {
    const zoom = Figure.zooms.get(this.id);
    const axis = (name) =>
      scaleOptions({ ...this[name], ...(zoom && { ...zoom[name], step: undefined }) });
    this.reset.hidden = !zoom;
    this.chart?.destroy();
    this.chart = new Chart(this.canvas, {
      type: "scatter",
      data: { datasets: this.series.filter((one) => !one.family).map(dataset) },
      options: {
        animation: false,
        maintainAspectRatio: false,
        events: [],
        // Sharp enough for paper on any screen.
        devicePixelRatio: Math.max(2, window.devicePixelRatio),
        scales: { x: axis("x"), y: { ...axis("y"), afterFit: alignWithNeighbours } },
        plugins: { legend: { display: false }, tooltip: { enabled: false } },
      },
      plugins: [
        WHITE_GROUND,
        shadePainter(this.series.filter((one) => one.shapes)),
        familyPainter(this.series.filter((one) => one.family)),
        { id: "round", afterUpdate: (chart) => this.equal && !zoom && this.makeRound(chart) },
      ],
    });
  }

  makeRound(chart) {
    const { width, height } = chart.chartArea;
    const half = ((this.y.max - this.y.min) * width) / height / 2;
    const axis = chart.options.scales.x;
    if (!(Math.abs((axis.max - axis.min) / (2 * half) - 1) > 0.01 && half > 0) || this.rounding)
      return;
    const middle = (this.x.min + this.x.max) / 2;
    Object.assign(axis, { min: middle - half, max: middle + half });
    this.rounding = true;
    chart.update();
    this.rounding = false;
  }

  listen() {
    const { canvas } = this;
    let start = null;
    const place = ({ offsetX, offsetY }) => {
      const { left, right, top, bottom } = this.chart.chartArea;
      return {
        x: Math.min(Math.max(offsetX, left), right),
        y: Math.min(Math.max(offsetY, top), bottom),
      };
    };
    const stop = () => {
      start = null;
      this.selection.hidden = this.cursor.hidden = readout.hidden = true;
    };
    canvas.onpointerdown = (event) => {
      if (event.button !== 0) return;
      start = place(event);
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) =>
      start ? this.select(start, place(event)) : this.hover(event);
    canvas.onpointerup = (event) => {
      const from = start;
      stop();
      if (from) this.zoom(from, place(event));
    };
    canvas.onpointerleave = canvas.onpointercancel = stop;
    canvas.ondblclick = this.reset.onclick = () => Figure.zooms.delete(this.id) && this.draw();
  }

  select(a, b) {
    this.selection.hidden = false;
    Object.assign(this.selection.style, {
      left: `${Math.min(a.x, b.x)}px`,
      width: `${Math.abs(a.x - b.x)}px`,
      top: `${Math.min(a.y, b.y)}px`,
      height: `${Math.abs(a.y - b.y)}px`,
    });
  }

  /** A drag along one axis leaves the other as it is. */
  zoom(a, b) {
    const moved = (name) => Math.abs(a[name] - b[name]) > 8;
    if (!moved("x") && !moved("y")) return;
    const range = (name) => {
      const scale = this.chart.scales[name];
      const ends = moved(name)
        ? [a, b].map((at) => scale.getValueForPixel(at[name]))
        : [scale.min, scale.max];
      return { min: Math.min(...ends), max: Math.max(...ends) };
    };
    Figure.zooms.set(this.id, { x: range("x"), y: range("y") });
    this.draw();
  }

  /** The visible sample nearest to a pixel. Marks win over curves, and those over the family. */
  nearest(px, py) {
    const { x, y } = this.chart.scales;
    let best = null;
    for (const series of this.series.filter((one) => one.read)) {
      const handicap = series.dot ? 0 : series.family ? 8 : 5;
      for (let k = 0; k < series.x.length; ++k) {
        const [u, v] = [series.x[k], series.y[k]];
        if (!(u >= x.min && u <= x.max && v >= y.min && v <= y.max)) continue;
        const [left, top] = [x.getPixelForValue(u), y.getPixelForValue(v)];
        const distance = Math.hypot(left - px, top - py) + handicap;
        if (!best || distance < best.distance) best = { series, k, left, top, distance };
      }
    }
    return best;
  }

  hover({ offsetX, offsetY, clientX, clientY }) {
    const found = this.nearest(offsetX, offsetY);
    this.cursor.hidden = readout.hidden = !found;
    if (!found) return;
    Object.assign(this.cursor.style, { left: `${found.left}px`, top: `${found.top}px` });
    readout.textContent = `${found.series.label}\n${found.series.read(found.k)}`;
    const fit = (at, size, room) =>
      `${at + 16 + size < room ? at + 16 : Math.max(0, at - 16 - size)}px`;
    readout.style.left = "0";
    readout.style.left = fit(clientX, readout.offsetWidth, document.documentElement.clientWidth);
    readout.style.top = fit(clientY, readout.offsetHeight, window.innerHeight);
  }
}
