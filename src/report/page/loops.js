// The sections that a diagram has in place of those of a single loop.

const loopName = ({ at, open }) => at + (open.length > 0 ? ` with ${open.join(", ")} open` : "");

function diagramSummary() {
  return [
    section("Diagram", drawDiagram(result.blocks, data.signals)),
    element(
      "div.columns",
      element(
        "div",
        blocksSection("Blocks", result),
        before && blocksSection("Blocks before", before.result),
      ),
      goalsSection(),
    ),
    loopMarginsSection(),
  ];
}

function blocksSection(title, { blocks, controller }) {
  const rows = blocks
    .filter((block) => !isSum(block))
    .flatMap((block) =>
      controllerRows(block)
        .filter(([name]) => block.type !== "gain" || name === "Parameters")
        .map((row, k) => [k === 0 ? element("b", block.name) : "", ...row]),
    );
  const sampled =
    controller.sample_time > 0 &&
    `Sampled every ${number(controller.sample_time, 6)} s, with s by Tustin's rule.`;
  return section(title, table(null, rows), note(sampled));
}

function loopMarginsSection() {
  const { crossover, phase, gainUp, gainDown, delay, disk, peakS, peakT } = FIGURES;
  const figures = [crossover, phase, gainUp, gainDown, delay, disk, peakS, peakT];
  const cell = (figure, loop, k) => [
    element("span.whole", worstText(figure, loop)),
    before && note(`before: ${worstText(figure, before.result.loops[k])}`),
  ];
  const rows = result.loops.map((loop, k) => [
    element("b", loopName(loop)),
    ...figures.map((figure) => cell(figure, loop, k)),
  ]);
  return section(
    "Margins of each loop",
    note("The loop is broken at one signal, and all others stay closed unless they are named."),
    table(["Broken at", ...figures.map((figure) => figure.label)], rows),
  );
}

function loopSection(margins, k) {
  const loop = { id: `-${k + 1}`, of: (curves) => curves.loops[k], plants: margins.plants };
  return section(
    `The loop at ${loopName(margins)}`,
    element(
      "div.columns",
      nyquistPlot(loop),
      nicholsPlot(loop),
      magnitudePlot(BODE[2], loop),
      sensitivityPlot("S", "Sensitivity S", loop),
      phasePlot(BODE[2], loop),
      sensitivityPlot("T", "Complementary sensitivity T", loop),
    ),
  );
}

function diagramSteps() {
  const { inputs, references } = data.signals;
  const [setpoint, load, effort] = STEPS;
  const titled = ([key, , ...rest], title, k) => stepPlot([key, title, ...rest], k, `-${k + 1}`);
  return [
    ...references.flatMap(
      (name, k) =>
        name && [
          titled(setpoint, `Step of ${name}`, k),
          titled(effort, `Control effort for the step of ${name}`, k),
        ],
    ),
    ...inputs.map((name, k) => titled(load, `Load step at ${name}`, k)),
  ];
}

function plantChannelsSection() {
  const { inputs, outputs } = data.signals;
  const names = outputs.flatMap((to) => inputs.map((from) => `${to} from ${from}`));
  const figures = after.curves[0].channels.map((_, k) => {
    const channel = { id: `-${k + 1}`, of: (curves) => ({ G: curves.channels[k] }) };
    return [magnitudePlot, phasePlot].map((draw) => draw(["G", names[k]], channel));
  });
  return section("The plant", element("div.columns", figures));
}
