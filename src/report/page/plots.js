// Which plots there are, and what is in each.

const COLORS = {
  plant: "#1559b7",
  family: result.plants.length > 20 ? "#8fa3bf66" : "#a4b3c8",
  before: "#d9820b",
  limit: "#c62f37",
  guide: "#8a93a0",
  lines: "#17703f",
  error: "#cfe0f7",
  signals: ["#1559b7", "#0e9488", "#8b46c4", "#b5446e", "#5f7d17", "#414b5a"],
};
const siso = after.curves[0].G.deg !== undefined && !isDiagram;
// With one output and several actuators, L is still a scalar.
const oneLoop = after.curves[0].outputs === 1 || isDiagram;

/** A loop to plot: `of` picks its curves from a plant's, and `plants` has its margins. */
const WHOLE_LOOP = { id: "", of: (curves) => curves, plants: result.plants };

const gaps = (values) => values.map((value) => value ?? NaN);
const plot = (options) => new Figure(options).node;
const guide = (x, y, style) => ({ x, y, color: COLORS.guide, width: 1, guide: true, ...style });
const level = (axis, y, style) => guide([axis.min, axis.max], [y, y], style);
const mark = (x, y, label, text) => ({
  x: [x],
  y: [y],
  dot: true,
  color: COLORS.limit,
  label,
  legend: `${label}: ${text}`,
  read: () => text,
});

/** The series that `make` gives for one plant's curves: of the chosen plant, the same before, and
 * the other plants. A `part` tells apart several series of one plant. */
function overlay(make, chosen = highlighted()) {
  const styled = (curves, name, style) =>
    make(curves).map((series) => ({
      ...series,
      label: [name, series.part].filter(Boolean).join(", "),
      ...style(series),
    }));
  const { name } = result.plants[chosen];
  const own = manyPlants ? name + (view.plant === null ? " (worst)" : "") : before ? "after" : "";
  return [
    ...styled(after.curves[chosen], name, ({ color = COLORS.plant, part }) => ({
      color,
      legend: part ?? own,
    })),
    ...(!before
      ? []
      : styled(before.curves[chosen], `${name} before`, () => ({
          color: COLORS.before,
          width: 1.4,
          dashed: true,
          legend: "before",
        }))),
    ...after.curves.flatMap((curves, p) =>
      p === chosen
        ? []
        : styled(curves, result.plants[p].name, () => ({
            color: COLORS.family,
            family: true,
            legend: "other plants",
          })),
    ),
  ];
}

/** A model's curves reach decades past anything of interest, so the axis starts near the loop's
 * crossovers and the goals' peaks. */
function frequencyAxis() {
  const ends = after.curves.flatMap(({ G }) => [G.x[0], G.x.at(-1)]);
  let [min, max] = [Math.min(...ends), Math.max(...ends)];
  const inside = (w) => w > min && w < max;
  const crossovers = [after, before]
    .flatMap((design) => (design ? [design.result, ...(design.result.loops ?? [])] : []))
    .flatMap(({ plants }) => plants)
    .flatMap((plant) => [plant.bandwidth_rad_s, plant.crossover_rad_s])
    .filter(inside);
  if (!view.whole && crossovers.length > 0 && max / min > 3e4) {
    const peaks = result.goals.map((goal) => goal.frequency_rad_s).filter(inside);
    min = Math.max(min, Math.min(Math.min(...crossovers) / 100, ...peaks.map((w) => w / 3)));
    max = Math.min(max, Math.max(Math.max(...crossovers) * 100, ...peaks.map((w) => w * 3)));
  }
  const scale = frequencyScale();
  return { title: `Frequency (${frequencyUnit()})`, log: true, min: min * scale, max: max * scale };
}

function overFrequency(track, key, unit, style) {
  const scale = frequencyScale();
  const read = (k) => `${number(track[key][k])}${unit} at ${frequency(track.x[k])}`;
  return { x: track.x.map((w) => w * scale), y: gaps(track[key]), read, ...style };
}

const shade = (shapes) => guide([], [], { shapes, color: COLORS.error, legend: "error of the data" });

/** Where the highlighted plant may lie. `ends` gives a sample's two limits from its value and from
 * its disc's share of it. */
function errorBand(key, curve, ends, loop) {
  const track = loop.of(after.curves[highlighted()])[key];
  if (!track.error) return [];
  const samples = track.x
    .map((w, k) => [w * frequencyScale(), ...ends(track[curve][k] ?? NaN, track.error[k] ?? NaN)])
    .filter((sample) => sample.every(Number.isFinite));
  const side = (end) => samples.map((sample) => [sample[0], sample[end]]);
  return [shade([[...side(1), ...side(2).reverse()]])];
}

/** The highlighted loop's error discs, close enough together to merge into a band. */
function errorDiscs(loop) {
  const { re, im, error } = loop.of(after.curves[highlighted()]).loci[0];
  if (!error) return [];
  const discs = re.map((x, k) => [x, im[k], Math.hypot(x, im[k]) * error[k]]);
  const outline = ([x, y, radius]) =>
    TURN.filter((_, k) => k % 6 === 0).map((a) => [
      x + radius * Math.cos(a),
      y + radius * Math.sin(a),
    ]);
  const shapes = discs.slice(1).flatMap((disc, k) => {
    if (!(Math.hypot(disc[0], disc[1]) - disc[2] < 8 && disc[2] > 0.003)) return [];
    const apart = Math.hypot(disc[0] - discs[k][0], disc[1] - discs[k][1]);
    const count = Math.min(Math.ceil((3 * apart) / disc[2]) || 1, 12);
    const between = (share) => disc.map((value, i) => value + share * (discs[k][i] - value));
    return Array.from({ length: count }, (_, i) => outline(between(i / count)));
  });
  return [shade(shapes)];
}

function goalPlot(goal, g) {
  const x = frequencyAxis();
  const binding = result.plants.findIndex((plant) => plant.name === goal.plant);
  const chosen = view.plant ?? (binding < 0 ? worstPlant() : binding);
  const series = overlay((curves) => [overFrequency(curves.goals[g], "y", "")], chosen);
  const bound = real(goal.limit ?? result.gamma);
  const value = real(goal.value);
  if (Number.isFinite(bound)) {
    const legend = `${goal.limit === null ? "gamma" : "limit"} ${number(bound)}`;
    series.push(
      level(x, bound, { color: COLORS.limit, width: 1.3, dashed: true, guide: false, legend }),
    );
  }
  if (Number.isFinite(value)) {
    // A peak at zero or infinite frequency is marked at the edge.
    const at = Math.min(Math.max(real(goal.frequency_rad_s) * frequencyScale(), x.min), x.max);
    series.unshift(
      mark(at, value, "peak", `${number(value)} at ${frequency(goal.frequency_rad_s)}`),
    );
  }
  const ceiling = 3 * Math.max(...[bound, value].filter(Number.isFinite), 0) || Infinity;
  return plot({
    id: `goal-${g + 1}`,
    title: `Goal ${g + 1}: ${goal.name}`,
    x,
    y: { title: "Gain", min: 0, ceiling },
    series,
  });
}

function sensitivityPlot(key, title, loop) {
  const x = frequencyAxis();
  const series = overlay((curves) => [overFrequency(loop.of(curves).closed, key, " dB")]);
  series.push(level(x, 0));
  const y = { title: oneLoop ? "Magnitude (dB)" : "Largest singular value (dB)", depth: 60 };
  return plot({ id: `closed-${key}${loop.id}`, title, x, y, series });
}

const BODE = [
  ["G", "Plant G"],
  ["K", "Controller K"],
  ["L", "Loop L"],
];

/** The plant is the same before and after, and a fixed controller the same for each plant. */
function bodeSeries(key, loop, make) {
  const series = overlay((curves) => make(loop.of(curves)[key]));
  if (key === "G") {
    const unnamed = (one) => (one.legend === "after" ? { ...one, legend: "" } : one);
    return series.filter((one) => one.legend !== "before").map(unnamed);
  }
  if (key === "L" || result.controller.schedule) return series;
  const renamed = (one) =>
    one.legend === "before"
      ? { ...one, label: "K before" }
      : { ...one, label: "K", legend: one.part ?? (before && "after") };
  return series.filter((one) => !one.family).map(renamed);
}

function magnitudePlot([key, title], loop) {
  const x = frequencyAxis();
  const series = bodeSeries(key, loop, (track) =>
    !track.least_db
      ? [overFrequency(track, "db", " dB")]
      : [
          overFrequency(track, "db", " dB", { part: "largest" }),
          overFrequency(track, "least_db", " dB", { part: "smallest", color: COLORS.signals[1] }),
        ],
  );
  if (key === "L") series.push(level(x, 0));
  const ends = (db, r) => [db + decibels(Math.max(1 - r, 1e-9)), db + decibels(1 + r)];
  series.push(...errorBand(key, "db", ends, loop));
  const scalar = key === "L" ? oneLoop : siso || isDiagram;
  const y = { title: scalar ? "Magnitude (dB)" : "Singular values (dB)", depth: 180 };
  if (key === "L" && !view.whole) y.ceiling = 120;
  const id = `magnitude-${key}${loop.id}`;
  return plot({ id, title, x, y, series, tall: !oneLoop && key === "L" });
}

function phasePlot([key, title], loop) {
  const x = frequencyAxis();
  const series = bodeSeries(key, loop, (track) => [overFrequency(track, "deg", "°")]);
  if (key === "L") series.push(level(x, -180));
  const swing = (r) => (r < 1 ? (Math.asin(r) * 180) / Math.PI : 180);
  series.push(...errorBand(key, "deg", (deg, r) => [deg - swing(r), deg + swing(r)], loop));
  const y = { title: "Phase (°)", floor: view.whole ? -Infinity : -540 };
  const { min, max } = rangeOf(series, x, y);
  y.step = [5, 15, 45, 90, 180, 360].find((step) => (max - min) / step < 7);
  return plot({ id: `phase-${key}${loop.id}`, title: `${title}, phase`, x, y, series });
}

const TURN = Array.from({ length: 181 }, (_, k) => (k * Math.PI) / 90);
const circle = (centre, radius, style) =>
  guide(
    TURN.map((a) => centre + radius * Math.cos(a)),
    TURN.map((a) => radius * Math.sin(a)),
    style,
  );

/** The circle about -1 that the nearest loop touches. */
function marginCircle(loop) {
  const nearest = worstFor(FIGURES.modulus, loop);
  const radius = nearest?.modulus_margin;
  if (!oneLoop || !(radius > 0)) return [];
  return [
    circle(-1, radius, {
      color: COLORS.limit,
      width: 1.3,
      legend: `modulus margin ${number(radius, 3)}`,
    }),
  ];
}

/** The lines of the method lp: d1 rises through -1 + margin, and d2 falls below the unit circle. */
function marginLines() {
  const {
    linear_margin: margin,
    alpha_deg: alpha,
    beta_deg: beta,
    d2_distance: distance,
  } = result.details;
  const line = (x, y, angle, style) =>
    guide(
      [-20, 20].map((t) => x + t * Math.cos(angle)),
      [-20, 20].map((t) => y + t * Math.sin(angle)),
      { color: COLORS.lines, width: 1.3, ...style },
    );
  const lines = [];
  if (margin !== undefined && alpha !== undefined) {
    lines.push(
      line(margin - 1, 0, (alpha * Math.PI) / 180, {
        legend: `d1, linear margin ${number(margin, 3)}`,
      }),
    );
  }
  if (beta !== undefined && distance !== undefined) {
    const b = (beta * Math.PI) / 180;
    lines.push(
      line(-distance * Math.sin(b), -distance * Math.cos(b), -b, {
        legend: "d2, crossover",
        dashed: true,
      }),
    );
  }
  return lines;
}

function nyquistPlot(loop) {
  const locus = ({ x, re, im }) => ({
    x: gaps(re),
    y: gaps(im),
    read: (k) =>
      `${number(re[k])} ${im[k] < 0 ? "−" : "+"} ${number(Math.abs(im[k]))}j at ${frequency(x[k])}`,
  });
  return plot({
    id: `nyquist${loop.id}`,
    title: oneLoop ? "Nyquist" : "Nyquist: the eigenvalues of L",
    tall: true,
    equal: true,
    x: { title: "Real part", min: -2.7, max: 1.3, step: 0.5 },
    y: { title: "Imaginary part", min: -1.7, max: 1.2, step: 0.5 },
    series: [
      guide([-1], [0], { dot: true, color: COLORS.limit }),
      ...overlay((curves) => loop.of(curves).loci.map(locus)),
      ...errorDiscs(loop),
      ...marginCircle(loop),
      ...marginLines(),
      circle(0, 1, { dashed: true }),
    ],
  });
}

/** The loop with its phase within one turn, leaving at one edge and coming back at the other. */
function nicholsCurve({ x: w, db, deg }) {
  const curve = { x: [], y: [], samples: [] };
  const add = (x, y, k) => {
    curve.x.push(x);
    curve.y.push(y ?? NaN);
    curve.samples.push(k);
  };
  const turn = (k) => 360 * Math.ceil(deg[k] / 360);
  deg.forEach((angle, k) => {
    if (k > 0 && turn(k) !== turn(k - 1)) {
      add(angle - turn(k - 1), db[k], k);
      add(NaN, NaN, k);
      add(deg[k - 1] - turn(k), db[k - 1], k - 1);
    }
    add(angle - turn(k), db[k], k);
  });
  const words = (k) => `${number(db[k])} dB, ${number(deg[k])}° at ${frequency(w[k])}`;
  return { ...curve, read: (i) => words(curve.samples[i]) };
}

function nicholsPlot(loop) {
  const polar = (ring) => ({
    ...ring,
    x: ring.x.map((re, k) => (Math.atan2(-ring.y[k], -re) * 180) / Math.PI - 180),
    y: ring.x.map((re, k) => decibels(Math.hypot(re, ring.y[k]))),
  });
  return plot({
    id: `nichols${loop.id}`,
    title: "Nichols",
    tall: true,
    x: { title: "Phase (°)", min: -360, max: 0, step: 45 },
    y: { title: "Magnitude (dB)", min: -40, max: 40 },
    series: [
      guide([-180], [0], { dot: true, color: COLORS.limit }),
      ...overlay((curves) => [nicholsCurve(loop.of(curves).L)]),
      ...marginCircle(loop).map(polar),
    ],
  });
}

const STEPS = [
  ["setpoint", "Set-point step", "Output", "y"],
  ["load", "Load step at the plant's input", "Output", "y"],
  ["effort", "Control effort for the set-point step", "Control", "u"],
];

/** Noise keeps an estimate from settling, and its long tail would squeeze the transient. */
function transientEnd({ x, y }) {
  const size = Math.max(...y.map(Math.abs));
  const last = y.findLastIndex((value) => Math.abs(value - y.at(-1)) > 0.05 * size);
  return last < 1 ? x.at(-1) : Math.min(x.at(-1), 4 * x[last]);
}

function stepPlot([key, title, quantity, letter], channel = view.channel, id = "") {
  const names = data.signals?.[letter === "y" ? "outputs" : "inputs"];
  const tracks = (curves) => curves[key].map((signal) => signal[channel]).filter(Boolean);
  const endOf = (curves) => {
    if (tracks(curves).length === 0) return 0;
    if (!curves.estimated) return tracks(curves)[0].x.at(-1);
    // The effort shares the time axis of the output that it drives.
    const outputs = key === "effort" && curves.setpoint.length > 0 ? curves.setpoint : curves[key];
    return Math.max(...outputs.map((signal) => transientEnd(signal[channel])));
  };
  const end = Math.max(...after.curves.map(endOf));
  if (!(end > 0)) return null;
  const endBefore = before ? endOf(before.curves[highlighted()]) : 0;
  const max = Math.min(Math.max(end, endBefore), 4 * end);
  const [scale, unit] = max < 1 ? [1e3, "ms"] : [1, "s"];
  const x = { title: `Time (${unit})`, min: 0, max: max * scale };
  const series = overlay((curves) =>
    tracks(curves).map((track, i, all) => ({
      x: track.x.map((t) => t * scale),
      y: gaps(track.y),
      read: (k) => `${number(track.y[k])} at ${duration(track.x[k])}`,
      ...(all.length > 1 && {
        part: names?.[i] ?? letter + (i + 1),
        color: COLORS.signals[i % COLORS.signals.length],
      }),
    })),
  );
  series.push(level(x, key === "setpoint" ? 1 : 0, { guide: false }));
  return plot({ id: `step-${key}${id}`, title, x, y: { title: quantity }, series });
}

function channelChoice() {
  const count = Math.max(
    ...after.curves.flatMap((curves) => STEPS.map(([key]) => curves[key][0]?.length ?? 0)),
  );
  if (count < 2) return null;
  const choice = element(
    "select",
    Array.from({ length: count }, (_, j) => element("option", `${j + 1}`)),
  );
  choice.id = "channel";
  choice.selectedIndex = view.channel;
  choice.onchange = () => change({ channel: choice.selectedIndex });
  return element("p.note", element("label", "A unit step on channel ", choice));
}

function stepsSection() {
  const figures = (isDiagram ? diagramSteps() : STEPS.map((step) => stepPlot(step))).filter(Boolean);
  const estimated = figures.length > 0 && after.curves.some((curves) => curves.estimated);
  const reasons = new Map();
  after.curves.forEach(({ note: reason }, p) => {
    if (reason) reasons.set(reason, [...(reasons.get(reason) ?? []), result.plants[p].name]);
  });
  const whose = (names) => (names.length > 2 ? `${names.length} plants` : names.join(", "));
  return section(
    "Time responses",
    note(estimated && "These are estimates, made from frequency data by inverse transform."),
    list([...reasons].map(([reason, names]) => `${whose(names)}: ${reason}`)),
    !isDiagram && channelChoice(),
    figures.length > 0 &&
      element("div.columns", figures, element("figure", figureTable(STEP_FIGURES))),
  );
}

function convergencePlot() {
  const y = result.trace.map((value) => real(value));
  if (y.filter(Number.isFinite).length < 2) return null;
  const x = { title: "Step", min: 1, max: y.length, step: y.length < 9 ? 1 : undefined };
  const read = (k) => `${number(y[k], 6)} at step ${k + 1}`;
  const series = [{ x: y.map((_, k) => k + 1), y, color: COLORS.plant, label: "objective", read }];
  const [min, max] = [Math.min, Math.max].map((end) =>
    y.filter(Number.isFinite).reduce((a, b) => end(a, b)),
  );
  const wide = min > 0 && max / min > 30 && { log: true, min: min / 1.3, max: max * 1.3 };
  return plot({
    id: "convergence",
    title: "The method's own objective",
    x,
    y: { title: "Objective", ...wide },
    series,
  });
}

function wholeLoopSections() {
  const loop = WHOLE_LOOP;
  const { name } = result.plants[highlighted()];
  const bode = (draw, count) => BODE.slice(0, count).map((each) => draw(each, loop));
  return [
    section(
      "Stability",
      note(
        manyPlants &&
          `In colour: ${name}${view.plant === null ? ", the plant with the least margin" : ""}.`,
      ),
      element(
        "div.columns",
        nyquistPlot(loop),
 oneLoop && nicholsPlot(loop),
        !siso && magnitudePlot(BODE[2], loop),
        !siso && oneLoop && phasePlot(BODE[2], loop),
        sensitivityPlot("S", "Sensitivity S", loop),
        sensitivityPlot("T", "Complementary sensitivity T", loop),
      ),
    ),
    stepsSection(),
    siso
      ? section(
          "Bode plots",
          element("div.columns.three", bode(magnitudePlot), bode(phasePlot)),
        )
      : section("Singular values", element("div.columns", bode(magnitudePlot, 2))),
  ];
}

function plotSections() {
  const goals = result.goals
    .slice(0, after.curves[0].goals.length)
    .flatMap((goal, g) => (["peak", "mu"].includes(goal.measure) ? [goalPlot(goal, g)] : []));
  const convergence = convergencePlot();
  return [
    goals.length > 0 &&
      section("Goals against their bounds", element("div.columns", goals)),
    isDiagram ? [result.loops.map(loopSection), stepsSection(), plantChannelsSection()] : wholeLoopSections(),
    convergence && section("Convergence", element("div.columns", convergence)),
    element(
      "p.note.screen",
      "Point at a curve to read it. Drag to zoom, and double-click to zoom out.",
    ),
  ];
}
