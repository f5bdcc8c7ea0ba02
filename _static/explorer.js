// Steps an explorer through the frames that mabook/teaching/_frames.py drew.
// The listeners are on the document, so it does not matter when an explorer joins the page.
(() => {
  const loaded = new WeakMap(); // explorer -> its frames, fetched at the first touch
  const timers = new WeakMap(); // explorer -> its next step, while it plays
  const begun = new WeakSet(); // the explorers that Play has taken part of the way

  function preload(event) {
    const explorer = event.target.closest?.(".explorer-controls")?.parentElement;
    if (explorer && !loaded.has(explorer)) {
      const sources = JSON.parse(explorer.dataset.frames);
      loaded.set(explorer, sources.map((src) => Object.assign(new Image(), { fetchPriority: "low", src })));
    }
    return explorer;
  }

  function show(explorer) {
    let index = 0;
    for (const slider of explorer.querySelectorAll("input")) {
      const values = JSON.parse(slider.dataset.values);
      index = index * values.length + slider.valueAsNumber;
      slider.nextElementSibling.textContent = values[slider.value];
      slider.setAttribute("aria-valuetext", values[slider.value]);
    }
    // Until the frame arrives the browser keeps the old picture, which must not pass for the new.
    const image = explorer.querySelector("img");
    image.onload = () => delete explorer.dataset.state;
    image.onerror = () => (explorer.dataset.state = "failed");
    image.src = loaded.get(explorer)[index].src;
    explorer.dataset.state = "loading";
  }

  function label(explorer, word) {
    const button = explorer.querySelector(".explorer-play");
    if (!button) return;
    button.textContent = word;
    button.setAttribute("aria-label", `${word}: ${explorer.querySelector(".explorer-name").textContent}`);
    button.classList.toggle("playing", word === "Pause");
  }

  function pause(explorer) {
    clearTimeout(timers.get(explorer));
    timers.delete(explorer);
    label(explorer, "Play");
  }

  function rest(explorer) {
    begun.delete(explorer);
    pause(explorer);
  }

  // Takes the first slider once to its end: from where it was paused, or else from its first value.
  function step(explorer) {
    const slider = explorer.querySelector("input");
    slider.value = begun.has(explorer) ? slider.valueAsNumber + 1 : 0;
    begun.add(explorer);
    show(explorer);
    slider.value === slider.max ? rest(explorer) : wait(explorer);
  }

  function wait(explorer) {
    const next = () => {
      const left = getComputedStyle(explorer).visibility === "hidden"; // its slide was turned
      if (left || explorer.dataset.state === "failed") return pause(explorer);
      explorer.dataset.state === "loading" ? wait(explorer) : step(explorer);
    };
    timers.set(explorer, setTimeout(next, explorer.querySelector(".explorer-play").dataset.pauseMs));
  }

  document.addEventListener("click", (event) => {
    if (!event.target.matches(".explorer-play")) return;
    const explorer = preload(event);
    if (timers.has(explorer)) return pause(explorer);
    label(explorer, "Pause");
    step(explorer);
  });
  document.addEventListener("pointerdown", preload);
  document.addEventListener("focusin", preload);
  document.addEventListener("input", (event) => {
    const explorer = preload(event);
    if (!explorer) return;
    if (event.target === explorer.querySelector("input")) rest(explorer);
    show(explorer);
  });
})();
