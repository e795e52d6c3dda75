// The data, what the reader has chosen, and the making of text.

const NOT_FINITE = { inf: Infinity, "-inf": -Infinity, nan: NaN };
const data = JSON.parse(document.getElementById("data").textContent);
const { after, before } = data;
const result = after.result;
const isDiagram = result.loops.length > 0;
const manyPlants = result.plants.length > 1;

const view = {
  hertz: data.hertz,
  plant: null, // The index of the highlighted plant; null for the worst.
  whole: false, // Whether to show frequencies far from the crossover.
  channel: 0, // The one that is stepped.
};

/** A number of the result, where JSON has "inf" for infinity and null for `otherwise`. */
const real = (value, otherwise = NaN) => NOT_FINITE[value] ?? value ?? otherwise;
const decibels = (gain) => 20 * Math.log10(gain);
const isStable = ({ status }) => status === "met" || status === "unmet";
const leastBy = (items, key) => items.reduce((a, b) => (key(b) < key(a) ? b : a), items[0]);

/** Strings become text nodes. Nothing on this page is parsed as markup, so names stay text. */
function element(tagAndClasses, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children.flat(Infinity).filter(Boolean));
  return made;
}

function section(title, ...children) {
  if (!children.flat().some(Boolean)) return null;
  return element("section", element("h2", title), children);
}

const note = (text) => text && element("p.note", text);

function number(value, digits = 4) {
  const x = real(value);
  if (Number.isNaN(x)) return "–";
  if (!Number.isFinite(x)) return x > 0 ? "∞" : "−∞";
  const rounded = Number(x.toPrecision(digits));
  const plain = x === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return (plain ? String(rounded) : rounded.toExponential()).replace("e+", "e").replace(/^-/, "−");
}

const frequencyUnit = () => (view.hertz ? "Hz" : "rad/s");
const frequencyScale = () => (view.hertz ? 1 / (2 * Math.PI) : 1);
const frequency = (radians) => `${number(real(radians) * frequencyScale())} ${frequencyUnit()}`;

function duration(seconds) {
  if (seconds === 0 || seconds >= 1) return `${number(seconds)} s`;
  return seconds >= 1e-3 ? `${number(seconds * 1e3)} ms` : `${number(seconds * 1e6)} µs`;
}

/** The index of the plant that is unstable, or else undecided, or else nearest to instability. */
function worstPlant() {
  const rank = (plant) => (plant.stable ? 2 : plant.inconclusive ? 1 : 0);
  const lowest = rank(leastBy(result.plants, rank));
  const candidates = result.plants.filter((plant) => rank(plant) === lowest);
  return result.plants.indexOf(leastBy(candidates, (plant) => -real(plant.peak_s)));
}

const highlighted = () => view.plant ?? worstPlant();
