// The table of scenarios: sorting, filtering and choosing.

function scenarioTable(onChoose, onChange) {
  const table = byId("scenarios");
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.tHead.rows[0].cells];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  const collator = new Intl.Collator("en", { numeric: true });
  let order = rows.map((_, index) => index);

  function show() {
    const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
    // From the start of a word, so that "feasible" does not find "infeasible".
    const tests = words.map((word) => new RegExp("(?<![a-z])" + word.replace(/[.*+?^${}()|[\]\\]/g, "\\$&")));
    rows.forEach((row, index) => (row.hidden = !tests.every((test) => test.test(texts[index]))));
    const shown = order.filter((index) => !rows[index].hidden);
    byId("count").textContent = `${shown.length} of ${rows.length}. Choose a name to see its plan.`;
    onChange(shown);
  }

  function sortBy(heading, column) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const numeric = heading.classList.contains("number");
    const keys = rows.map((row) => (numeric ? row.cells[column].dataset.value : row.cells[column].textContent) || "");
    const amount = (key) => Number(key.replace("inf", "1e308"));
    const compare = numeric ? (a, b) => amount(a) - amount(b) : collator.compare;
    // A blank is no value, so it goes last either way.
    order.sort((a, b) => !keys[a] - !keys[b] || sign * compare(keys[a], keys[b]));
    fill(table.tBodies[0], order.map((index) => rows[index]));
    show();
  }

  headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(heading, column)));
  rows.forEach((row, index) => row.cells[0].addEventListener("click", () => onChoose(index)));
  byId("filter").addEventListener("input", show);
  show();

  return function mark(first, second) {
    rows.forEach((row, index) => {
      if (index === first) row.setAttribute("aria-current", "true");
      else row.removeAttribute("aria-current");
      row.classList.toggle("second", index === second);
    });
  };
}
