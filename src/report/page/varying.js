// Ranges and schedules: how far the verdict goes, and the gains against the operating point.

const placeText = (at) =>
  Object.entries(at)
    .map(([name, value]) => `${name} = ${number(value, 5)}`)
    .join(", ");

function boxSection() {
  const { box } = result;
  if (!box) return null;
  const bounds = result.goals
    .filter((goal) => Number.isFinite(goal.proved_bound))
    .map((goal) => `No plant in the box has ${goal.name} above ${number(goal.proved_bound, 6)}.`);
  const growth =
    box.growth > 0
      ? `Stability is lost when the ranges are ${number(box.growth, 3)} times as wide, at ${placeText(box.lost_at)}.`
      : box.growth !== 0 &&
        box.searched_growth > 0 &&
        `No unstable loop was found with ranges up to ${number(box.searched_growth)} times as wide.`;
  return section("The box", list([box.coverage, ...bounds, growth].filter(Boolean)));
}

/** One parameter against one variable, with the others in their middle and at their ends. */
function schedulePlot({ on, points }, parameter, variable, id) {
  const others = on.filter((name) => name !== variable);
  const stops = others.map((name) => [...new Set(points.map(({ at }) => at[name]))]);
  const middles = stops.map((values) => values[Math.floor(values.length / 2)]);
  const places = [
    middles,
    ...stops.flatMap((values, k) =>
      [values[0], values.at(-1)].map((end) => middles.map((value, i) => (i === k ? end : value))),
    ),
  ];
  const series = places.map((place, k) => {
    const line = points.filter(({ at }) => others.every((name, i) => at[name] === place[i]));
    const x = line.map(({ at }) => at[variable]);
    const y = line.map(({ parameters }) => real(parameters[parameter]));
    const legend = placeText(Object.fromEntries(others.map((name, i) => [name, place[i]])));
    const read = (i) => `${number(y[i], 6)} at ${placeText(line[i].at)}`;
    return { x, y, legend, read, label: parameter, color: COLORS.signals[k % COLORS.signals.length] };
  });
  const x = { title: variable, min: series[0].x[0], max: series[0].x.at(-1) };
  return plot({ id, title: `${parameter} against ${variable}`, x, y: { title: parameter }, series });
}

function scheduleSection() {
  const MOST_PLOTS = 24;
  const { schedule } = result.controller;
  if (!schedule || !after.is_proposal) return null;
  const pairs = schedule.laws.flatMap(({ parameter, axes }) =>
    axes.map(({ name }) => [parameter, name]),
  );
  const figures = pairs
    .slice(0, MOST_PLOTS)
    .map(([parameter, variable], k) => schedulePlot(schedule, parameter, variable, `schedule-${k + 1}`));
  return section(
    "The schedule",
    note("The gains above are those in its middle. The verdict holds for slow changes only."),
    element("div.columns", figures),
    note(pairs.length > MOST_PLOTS && "The JSON result has the other parameters."),
  );
}
