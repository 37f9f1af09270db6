// A lesson's own slider shows what was computed for each of its values.
for (const stepper of document.querySelectorAll(".stepper")) {
  const [input, output] = stepper.children;
  const steps = [...stepper.parentElement.querySelectorAll(":scope > section")];
  const show = () => {
    for (const [k, step] of steps.entries()) step.hidden = k !== input.valueAsNumber;
    output.textContent = input.ariaValueText = steps[input.valueAsNumber].dataset.value;
  };
  input.addEventListener("input", show);
  show();
}

// Where there is no room beside the maps, site.css shows only the current question, under them.
for (const prompts of document.querySelectorAll(".prompts")) {
  const questions = [...prompts.querySelectorAll(".ask")];
  const pager = Object.assign(document.createElement("div"), { className: "pager" });
  const choose = (chosen) => {
    for (const [k, question] of questions.entries()) {
      question.toggleAttribute("data-current", k === chosen);
      pager.children[k].ariaPressed = String(k === chosen);
    }
    prompts.scrollTop = 0;
  };
  for (const [k, question] of questions.entries()) {
    const button = pager.appendChild(document.createElement("button"));
    button.textContent = question.dataset.number;
    button.ariaLabel = `Question ${question.dataset.number}`;
    button.addEventListener("click", () => choose(k));
  }
  prompts.prepend(pager);
  choose(0);
}

for (const el of document.querySelectorAll("[data-figure]")) {
  const bytes = Uint8Array.from(atob(el.dataset.figure), (letter) => letter.charCodeAt(0));
  const json = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  new Response(json)
    .json()
    .then(({ data, layout }) => Plotly.newPlot(el, data, layout, { responsive: true }));
}
