// The verdict, the gains and the tables.

function table(headings, rows) {
  if (rows.length === 0) return null;
  const line = (tag, cells) =>
    element(
      "tr",
      cells.filter((cell) => cell !== null).map((cell) => element(tag, cell)),
    );
  const body = rows.map((cells) => line("td", cells));
  return element("div.scroll", element("table", headings && line("th", headings), body));
}

/** A cell of a column that only some reports have. */
const only = (wanted, cell) => (wanted ? cell : null);

/** A long list is folded, so that a family of plants does not bury the plots. */
function list(lines) {
  const SHOWN = 6;
  if (!lines?.length) return null;
  const items = (some) =>
    element(
      "ul",
      some.map((line) => element("li", line)),
    );
  const rest = lines.slice(SHOWN);
  const folded = element("details", element("summary", `${rest.length} more`), items(rest));
  return element("div", items(lines.slice(0, SHOWN)), rest.length > 0 && folded);
}

function verdictWords({ status, plants, goals, margins, unbounded, box }) {
  if (unbounded) return ["Nothing limits the gain: do not deploy", "State the loop's delay."];
  const on = (test) => {
    if (box) return " at some values in the ranges";
    if (plants.length === 1) return "";
    const count = plants.filter(test).length;
    return ` on ${count === plants.length ? "all" : `${count} of`} ${plants.length} plants`;
  };
  const covered = box?.stability_proved ? " over the whole box" : " wherever it was verified";
  const stable = `The loop is stable${box ? covered : on(() => true)}`;
  const scope = manyPlants ? "Each figure is that of the worst plant." : "";
  const limited = margins.length > 0 || goals.some((goal) => goal.limit !== null);
  return {
    met: [limited ? "Stable, and every hard goal is met" : "Stable", `${stable}. ${scope}`],
    unmet: [
      "Stable, but a hard goal is not met",
      `${stable}. Do not deploy this controller unless the figures below are good enough.`,
    ],
    unstable: [
      "Unstable: do not deploy",
      `The loop is unstable${on((plant) => !plant.stable && !plant.inconclusive)}.`,
    ],
    inconclusive: [
      "Inconclusive: do not deploy on this evidence",
      `The data cannot show whether the loop is stable${on((plant) => plant.inconclusive)}.`,
    ],
  }[status];
}

function verdict() {
  const [words, sentence] = verdictWords(result);
  const headline = result.fragility ? `${words}; the loop is fragile` : words;
  const reasons = result.plants.filter((plant) => !plant.stable && plant.reason);
  const box = element(
    `div.${result.status === "met" && result.fragility ? "unmet" : result.status}`,
    element("strong", headline),
    sentence,
    result.fragility && element("p", result.fragility),
    result.warnings.length > 0 && " Read the warnings below.",
    before &&
      element("p", `Before: ${verdictWords(before.result)[0].split(":")[0].toLowerCase()}.`),
    list(reasons.map((plant) => `${plant.name}: ${plant.reason}`)),
    !after.is_proposal && element("p", "No controller is proposed."),
    list(
      reasons
        .filter((plant) => plant.experiment)
        .map((plant) => `To settle it${manyPlants ? ` for ${plant.name}` : ""}: ${plant.experiment}.`),
    ),
  );
  box.id = "verdict";
  return box;
}

const ratioInDb = (ratio) => `${number(decibels(ratio), 3)} dB`;

/** `value` gives a plant's figure; the worst is the least, or the greatest where `high` is set. */
const FIGURES = {
  gainUp: {
    label: "Gain margin up",
    value: (p) => real(p.gain_margin_up, Infinity),
    text: ratioInDb,
  },
  gainDown: {
    label: "Gain margin down",
    value: (p) => 1 / real(p.gain_margin_down, 0),
    text: ratioInDb,
  },
  phase: {
    label: "Phase margin",
    value: (p) => Math.abs(real(p.phase_margin_deg, Infinity)),
    text: (degrees) => `${number(degrees, 3)}°`,
  },
  delay: { label: "Delay margin", value: (p) => real(p.delay_margin_s, Infinity), text: duration },
  modulus: { label: "Modulus margin", value: (p) => real(p.modulus_margin), text: number },
  disk: { label: "Disk margin", value: (p) => real(p.disk_margin), text: number },
  peakS: { label: "Peak of S", value: (p) => real(p.peak_s), text: number, high: true },
  peakT: { label: "Peak of T", value: (p) => real(p.peak_t), text: number, high: true },
  noise: { label: "Noise gain (peak of KS)", value: (p) => real(p.noise_gain), text: number, high: true },
  crossover: { label: "Crossover", value: (p) => real(p.bandwidth_rad_s), text: frequency },
};

const percent = (value) => `${number(value, 3)} %`;
const STEP_FIGURES = [
  ["Set-point overshoot", "setpoint_step", "overshoot_percent", percent],
  ["Set-point rise time", "setpoint_step", "rise_time_s", duration],
  ["Set-point settling time", "setpoint_step", "settling_time_s", duration],
  ["Load peak", "load_step", "peak", number],
  ["Load settling time", "load_step", "settling_time_s", duration],
  ["Load IAE", "load_step", "iae", number],
].map(([label, step, key, text]) => ({
  label,
  value: (p) => real(p[step]?.[key]),
  text,
  high: true,
}));

function figureText(figure, plant) {
  // The margins of a loop that is not stable would only mislead.
  const value = plant?.stable ? figure.value(plant) : NaN;
  if (Number.isNaN(value)) return "–";
  return value === Infinity && !figure.high ? "unlimited" : figure.text(value);
}

function worstFor(figure, { plants }) {
  const known = plants.filter((plant) => plant.stable && !Number.isNaN(figure.value(plant)));
  return leastBy(known, (plant) => (figure.high ? -1 : 1) * figure.value(plant));
}

const worstText = (figure, of) => figureText(figure, worstFor(figure, of));

function figureTable(figures) {
  const rows = figures.flatMap((figure) => {
    const worst = worstFor(figure, result);
    if (!worst) return [];
    const text = figureText(figure, worst);
    const was = before && worstText(figure, before.result);
    return [[figure.label, was, text, only(manyPlants, text === "unlimited" ? "" : worst.name)]];
  });
  const heading = before ? "After" : manyPlants ? "Worst" : "Value";
  return table(["Figure", only(before, "Before"), heading, only(manyPlants, "On")], rows);
}

function objective(of) {
  if (of.gamma !== null)
    return { label: "Gamma", text: (value) => number(value, 5), value: of.gamma };
  if (of.maximized_value === null) return null;
  const label = of.maximized[0].toUpperCase() + of.maximized.slice(1).replaceAll("_", " ");
  return {
    label,
    text: of.maximized === "crossover" ? frequency : number,
    value: of.maximized_value,
  };
}

const isSisoPid = ({ type, parameters }) =>
  type === "pid" && ["kp", "ki", "kd"].some((gain) => typeof parameters[gain] === "number");

function tiles() {
  const tile = (tag, label, text, was) =>
    element(tag, label, element("b", text), was && `before: ${was}`);
  const { controller } = result;
  const MOST_GAINS = 6;
  const names = Object.keys(controller.parameters);
  const pidGains = isSisoPid(controller) ? ["kp", "ki", "kd"].filter((k) => names.includes(k)) : [];
  const gains = isDiagram && names.length <= MOST_GAINS ? names : pidGains;
  const made = gains.map((gain) => {
    const earlier = before?.result.controller;
    const was = earlier && (isDiagram || isSisoPid(earlier)) && earlier.parameters[gain];
    return tile(
      "div.tile.gain",
      gain,
      number(controller.parameters[gain], 6),
      was && number(was, 6),
    );
  });
  if (isStable(result)) {
    const aim = objective(result);
    const was = before && objective(before.result);
    if (
      aim &&
      result.maximized !== "crossover" &&
      !(result.maximized === "integral_gain" && gains.length)
    ) {
      made.push(tile("div.tile", aim.label, aim.text(aim.value), was && was.text(was.value)));
    }
    const gain = {
      label: "Gain margin",
      value: (plant) => Math.min(FIGURES.gainUp.value(plant), FIGURES.gainDown.value(plant)),
      text: ratioInDb,
    };
    for (const figure of [FIGURES.crossover, FIGURES.phase, gain, FIGURES.peakS]) {
      // Each of a diagram's loops has its own.
      if (isDiagram && figure === FIGURES.crossover) continue;
      const earlier = before && worstText(figure, before.result);
      made.push(tile("div.tile", figure.label, worstText(figure, result), earlier));
    }
  }
  return element("div.tiles", made);
}

/** Between commas, and never broken across lines, which could part a number from its exponent. */
const assignments = (texts) =>
  texts
    .filter(Boolean)
    .map((text, k, all) => [element("span.whole", k + 1 < all.length ? `${text},` : text), " "]);

function pidRows({ kp = 0, ki = 0, kd = 0, filter = 0, leak = 0 }) {
  const integral = leak ? "(s + leak)" : "s";
  const derivative = filter ? "s/(filter s + 1)" : "s";
  const join = (separator, ...parts) => parts.filter(Boolean).join(separator);
  const set = (name, value, unit = "") => `${name} = ${number(value, 6)}${unit}`;
  const shared = [
    kd && filter && set("filter", filter, " s"),
    ki && leak && set("leak", leak, " rad/s"),
  ];
  const form = (formula, ...values) => [assignments([...values, ...shared]), note(formula)];
  const parallel = form(
    join(" + ", "kp", ki && `ki/${integral}`, kd && `kd ${derivative}`),
    set("kp", kp),
    ki && set("ki", ki),
    kd && set("kd", kd),
  );
  const standard = form(
    `Kp (${join(" + ", "1", ki && `1/(Ti ${integral})`, kd && `Td ${derivative}`)})`,
    set("Kp", kp),
    ki && set("Ti", kp / ki, " s"),
    kd && set("Td", kd / kp, " s"),
  );
  return [["Parallel", parallel], ...(kp ? [["Standard", standard]] : [])];
}

/** What a PID has beside its gains: without these it would be installed wrongly. */
function pidExtras(entries) {
  return [
    ["Set-point weights", /^[bc]$/, "the P term acts on b r − y, and the D term on c r − y"],
    ["Filters", /^filter_/, "in seconds"],
    ["Notches in series", /^notch/, "frequencies in rad/s"],
  ].flatMap(([label, pattern, remark]) => {
    const own = entries.filter(([name]) => pattern.test(name));
    const values = own.map(([name, value]) => `${name} = ${number(value, 6)}`);
    return own.length > 0 ? [[label, [assignments(values), note(remark)]]] : [];
  });
}

function matrix(rows) {
  const line = (row) =>
    element(
      "tr",
      row.map((value) => element("td", number(value, 6))),
    );
  return element("table.matrix", rows.map(line));
}

function controllerRows(controller) {
  const { parameters, tf, A, R } = controller;
  const entries = Object.entries(parameters);
  const matrices = entries.filter(([, value]) => Array.isArray(value));
  const code = (text) => element("code", text);
  if (R) {
    const given = ["R", "S", "T"].filter((name) => controller[name]);
    const rows = given.map((name) => [name, code(controller[name].join(", "))]);
    return [["Form", "R u = T r − S y, in rising powers of 1/z"], ...rows];
  }
  const factor = controller.factor ? [["In series", code(controller.factor)]] : [];
  if (isSisoPid(controller)) return [...pidRows(parameters), ...pidExtras(entries), ...factor];
  if (matrices.length > 0) {
    const shared = [
      ["filter", "s"],
      ["leak", "rad/s"],
    ].filter(([name]) => parameters[name]);
    return [
      ...matrices.map(([name, rows]) => [name, matrix(rows)]),
      ...shared.map(([name, unit]) => [name, `${number(parameters[name], 6)} ${unit}`]),
      ...pidExtras(entries),
      ...factor,
    ];
  }
  if (tf.length === 0) {
    const names = ["A", "B", "C", "D"].filter((name) => controller[name].length > 0);
    if (A.length > 8) return [["K", `of order ${A.length}; see A, B, C, D in the JSON result`]];
    return names.map((name) => [name, matrix(controller[name])]);
  }
  const values = entries.map(([name, value]) => `${name} = ${number(value, 6)}`);
  const name = (i, j) => (tf.flat().length === 1 ? "K" : `K(${i + 1},${j + 1})`);
  return [
    ...(values.length > 0 ? [["Parameters", assignments(values)]] : []),
    ...factor,
    ...tf.flatMap((row, i) => row.map((formula, j) => [name(i, j), code(formula)])),
  ];
}

function controllerSection(title, controller) {
  const rule = controller.type === "pid" ? ", with s by Tustin's rule" : "";
  const sampled =
    controller.sample_time > 0 && `Sampled every ${number(controller.sample_time, 6)} s${rule}.`;
  return section(title, table(null, controllerRows(controller)), note(sampled));
}

function goalsSection() {
  const MARGINS = {
    gain_db: ["Gain margin", (value) => `${number(value)} dB`],
    phase_deg: ["Phase margin", (value) => `${number(value)}°`],
    modulus: ["Modulus margin", number],
    disk: ["Disk margin", number],
    crossover: ["Crossover", frequency],
    min_decay: ["Decay of the poles", (value) => `${number(value)} 1/s`],
    min_damping: ["Damping of the poles", number],
    stable: ["The controller's own damping", number],
  };
  const UNITS = { overshoot: " %", rise_time: " s", settling_time: " s", max_frequency: " rad/s" };
  const row = (goal, was, label, text, relation) => {
    const hard = goal.limit !== null;
    const state = goal.met ? element("span.good", "met") : element("span.bad", "not met");
    const gain = goal.slack_gain_percent;
    return [
      label,
      only(before, was && isStable(before.result) ? text(was.value) : "–"),
      text(goal.value),
      hard ? `${relation}\u00a0${text(goal.limit)}` : "soft",
      hard && isStable(result) ? state : "",
      [
        !Number.isNaN(real(goal.frequency_rad_s)) && frequency(goal.frequency_rad_s),
        manyPlants && goal.plant && ` on ${goal.plant}`,
        note(Number.isFinite(goal.lower_bound) && `mu is at least ${number(goal.lower_bound, 5)}`),
        note(goal.estimated && "an estimate from frequency data"),
        gain && note(`1 % more room gains about ${number(gain, 2)} %`),
      ],
    ];
  };
  const rows = [
    ...result.goals.map((goal, g) =>
      row(goal, before?.result.goals[g], goal.name, (v) => number(v, 5) + (UNITS[goal.measure] ?? ""), "≤"),
    ),
    ...result.margins.map((margin, m) => {
      const [label, text] = MARGINS[margin.name] ?? [margin.name, number];
      const place = margin.loop && ` at ${margin.loop}`;
      return row(margin, before?.result.margins[m], label + place, text, "≥");
    }),
  ];
  const headings = [
    "Goal",
    only(before, "Before"),
    before ? "After" : "Value",
    "Limit",
    "",
    "Worst at",
  ];
  const caution = !isStable(result) && "These mean nothing unless the loop is stable.";
  return rows.length > 0 && section("Goals", note(caution), table(headings, rows));
}

function proofSection() {
  const reached = objective(result);
  const text = reached?.text ?? number;
  const claim = (bound, words) =>
    Number.isFinite(bound) &&
    element(
      "p",
      `No controller of this structure has ${words} ${text(bound)}.`,
      reached && ` This one has ${text(reached.value)}.`,
    );
  return section(
    "How far from the best",
    claim(after.lower_bound, "a gamma below"),
    claim(after.upper_bound, `its ${result.maximized?.replaceAll("_", " ")} above`),
    list(after.proof),
  );
}

function summarySections() {
  if (!after.is_proposal) return [verdict(), section("Warnings", list(result.warnings))];
  return [
    verdict(),
    tiles(),
    section("Warnings", list(result.warnings)),
    isDiagram ? diagramSummary() : element(
      "div.columns",
      element(
        "div",
        controllerSection("Controller", result.controller),
        before && controllerSection("Controller before", before.result.controller),
        goalsSection(),
        proofSection(),
      ),
      section("Margins", figureTable(Object.values(FIGURES))),
    ),
  ];
}

function plantsSection() {
  if (!manyPlants) return null;
  const { gainUp, gainDown, phase, peakS, peakT, crossover } = FIGURES;
  const figures = [gainUp, gainDown, phase, peakS, peakT, crossover];
  const state = (plant) =>
    plant.stable ? "stable" : element("span.bad", plant.inconclusive ? "inconclusive" : "unstable");
  const row = (plant) => [plant.name, state(plant), ...figures.map((f) => figureText(f, plant))];
  return section(
    "Plants",
    table(["Plant", "Loop", ...figures.map((f) => f.label)], result.plants.map(row)),
  );
}

function closingSections() {
  const details = Object.entries(result.details).map(([name, value]) => [name, number(value, 6)]);
  const run =
    result.method === "check"
      ? "Checked"
      : `Tuned by the method ${result.method} in ${duration(Number(result.seconds.toPrecision(2)))}, and verified,`;
  return [
    plantsSection(),
    section("Assumptions", list(result.assumptions)),
    element("div.columns", section("The method's own figures, not verified", table(null, details))),
    element(
      "footer",
      `${run} with Loopwright ${data.version}. ${isDiagram ? "At a break, −L is the gain round the loop" : "The loop is u = K (r − y), L = G K"}, S = 1/(1 + L) and T = 1 − S.`,
    ),
  ];
}
