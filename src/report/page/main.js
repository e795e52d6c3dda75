// Puts the page together, and again whenever the reader changes the view.

const byId = (id) => document.getElementById(id);

function render() {
  const { scrollX, scrollY } = window;
  byId("hertz").setAttribute("aria-pressed", view.hertz);
  byId("radians").setAttribute("aria-pressed", !view.hertz);
  Figure.discardAll();
  byId("report").replaceChildren(
    element(
      "div",
      summarySections(),
      boxSection(),
      scheduleSection(),
      recordSection(),
      after.is_proposal && plotSections(),
      closingSections(),
    ),
  );
  for (const figure of Figure.all) figure.draw();
  window.scrollTo(scrollX, scrollY);
}

function change(choices) {
  // Only another plant leaves every axis meaning what it did.
  if (!("plant" in choices)) Figure.zooms.clear();
  Object.assign(view, choices);
  render();
}

byId("title").textContent = data.title || "Controller design";
document.title = `${byId("title").textContent} – Loopwright`;
byId("plant-choice").hidden = !manyPlants;
byId("plant").append(
  ...["the worst", ...result.plants.map(({ name }) => name)].map((name) => element("option", name)),
);
byId("plant").onchange = ({ target }) =>
  change({ plant: target.selectedIndex > 0 ? target.selectedIndex - 1 : null });
byId("whole").onchange = ({ target }) => change({ whole: target.checked });
byId("hertz").onclick = () => change({ hertz: true });
byId("radians").onclick = () => change({ hertz: false });
window.onbeforeprint = () =>
  document.querySelectorAll("details").forEach((folded) => {
    folded.open = true;
  });
render();
