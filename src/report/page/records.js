// A time record beside the model that was fitted to it.

function recordPlot(signal, id, title, x) {
  const curve = (key, label, style) => ({
    x: signal.time_s,
    y: signal[key],
    label: `${signal.name}, ${label}`,
    read: (k) => `${number(signal[key][k], 6)} at ${number(signal.time_s[k], 6)} s`,
    ...style,
  });
  const series = !signal.fitted
    ? [curve("measured", "as logged", { color: COLORS.signals[1], width: 1.3, stepped: true })]
    : [
        curve("fitted", "model", { color: COLORS.plant, legend: "model" }),
        curve("measured", "measured", { color: "#9aa7b8", width: 1, legend: "measured" }),
      ];
  return plot({ id, title: `${title}: ${signal.name}`, x, y: { title: signal.name }, series });
}

function recordSection() {
  const fit = data.fits[highlighted()];
  if (!fit?.outputs.length) return null;
  const times = fit.outputs[0].time_s;
  const x = { title: "Time (s)", min: times[0], max: times.at(-1) };
  const residuals = (signal) => ({
    ...signal,
    fitted: null,
    measured: signal.measured.map((value, k) => value - signal.fitted[k]),
  });
  const several = fit.inputs.length * fit.outputs.length > 1;
  const figures = fit.parameters.map(({ channel, name, value, margin, unit }) => [
    only(several, channel),
    name,
    `${number(value, 5)} ± ${number(margin, 2)} ${unit}`,
  ]);
  const quality = fit.outputs.map(
    ({ name, explained_percent: explained, residual_rms: rms, quality: checks }) =>
      `The model explains ${percent(explained)} of ${name} and misses it by ${number(rms, 3)} rms; ${checks}.`,
  );
  return section(
    "The record and its model",
    list(quality),
    element(
      "div.columns",
      fit.outputs.map((signal, i) => recordPlot(signal, `record-y${i + 1}`, "Output", x)),
      fit.inputs.map((signal, j) => recordPlot(signal, `record-u${j + 1}`, "Input", x)),
      fit.outputs.map((signal, i) =>
        recordPlot(residuals(signal), `record-e${i + 1}`, "Measured less model", x),
      ),
      element("figure", table([only(several, "Channel"), "Figure", "Value"], figures)),
    ),
  );
}
