// Fits each formula to the width of the page. One that is too wide has its number moved below it,
// is stacked at its gaps and signs, and is made a little smaller. If that is not enough, as for a
// wide matrix, it scrolls, and says so.
addEventListener("load", async () => {
  const article = document.querySelector("article");
  if (!article) return;
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const SLIGHT = 0.88; // a formula shrinks this far before it is stacked,
  const SMALLEST = 0.72; // and this far before it scrolls
  const OPENS = ".mjx-c28, .mjx-c5B, .mjx-c7B";
  const CLOSES = ".mjx-c29, .mjx-c5D, .mjx-c7D";

  // A named function straight after a closing bracket multiplies what came before it.
  function isFactor(node) {
    const last = [...(node.previousElementSibling?.querySelectorAll("mjx-c") ?? [])].at(-1);
    return node.matches('mjx-mi.mjx-n[space="2"]') && last?.matches(CLOSES) && !last.closest("mjx-script, mjx-under");
  }

  // The parts of a formula with their edges, and the cost of beginning a line with each.
  function parts(math) {
    let [depth, sign] = [0, 0];
    return [...math.children].map((node) => {
      const { left, right } = node.getBoundingClientRect();
      const before = node.previousElementSibling;
      const gap = before?.matches("mjx-mspace, mjx-mstyle:has(> mjx-mspace:only-child)") && before.offsetWidth > 9;
      // MathJax leaves a space of 4 on both sides of a relation, and of 3 beside a sign such as plus.
      sign = !sign && node.matches("mjx-mo") && { 4: 1, 3: 2 }[node.getAttribute("space")];
      const cost = 3 * depth + (gap ? 0 : sign || (isFactor(node) ? 2.5 : Infinity));
      depth = Math.max(0, depth + node.querySelectorAll(OPENS).length - node.querySelectorAll(CLOSES).length);
      return { node, left, right, cost };
    });
  }

  // The parts that begin new lines: the cheapest, nearest the middle, until every line fits.
  function breaks(line, room) {
    if (line.length < 2 || line.at(-1).right - line[0].left <= room) return [];
    const [left, right] = [line[0].left, line.at(-1).right];
    const costs = line.map((part, k) => (k ? part.cost + Math.abs((part.left - left) / (right - left) - 0.5) : Infinity));
    const best = costs.indexOf(Math.min(...costs));
    if (!best) return [];
    return [...breaks(line.slice(0, best), room), line[best].node, ...breaks(line.slice(best), room)];
  }

  const room = (box) => (box.matches("div") ? box.querySelector("mjx-container") : box).clientWidth;
  function width(box) {
    const punctuation = new Range(); // which follows a formula in a sentence
    if (box.matches("span") && box.lastChild instanceof Text) punctuation.selectNode(box.lastChild);
    return box.querySelector("mjx-math").offsetWidth + punctuation.getBoundingClientRect().width;
  }

  function fit(box) {
    const math = box.querySelector("mjx-math");
    box.classList.add("long");
    const free = room(box) - 2 - (width(box) - math.offsetWidth);
    for (const node of breaks(parts(math), free / SLIGHT)) {
      node.before(Object.assign(document.createElement("mjx-break"), { className: isFactor(node) ? "times" : "" }));
    }
    const scale = free / math.offsetWidth;
    if (scale < 1) math.style.fontSize = `${100 * Math.max(scale - 0.01, SMALLEST)}%`;
    box.classList.toggle("scrolls", width(box) > room(box) + 1.5);
  }

  function fitAll() {
    for (const box of document.querySelectorAll(".math.long")) {
      box.classList.remove("long", "scrolls");
      box.querySelector("mjx-math").style.fontSize = "";
      box.querySelectorAll("mjx-break").forEach((node) => node.remove());
    }
    const boxes = [...document.querySelectorAll("article .math:has(mjx-math)")];
    boxes.filter((box) => room(box) && width(box) > room(box) + 1.5).forEach(fit);
  }

  // A solution's text changes its width as it unfolds. Heights change too, and mean nothing here.
  const widths = new Map();
  let request;
  const observer = new ResizeObserver((entries) => {
    if (entries.every(({ target }) => widths.get(target) === target.clientWidth)) return;
    for (const { target } of entries) widths.set(target, target.clientWidth);
    delete article.dataset.fitted;
    cancelAnimationFrame(request);
    request = requestAnimationFrame(() => {
      fitAll();
      article.dataset.fitted = innerWidth;
    });
  });
  for (const box of [article, ...article.querySelectorAll(":is(.admonition, details) > :has(.math)")]) observer.observe(box);
});
