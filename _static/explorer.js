// Steps an explorer through the frames that mabook/teaching/_frames.py drew.
// The listeners are on the document, so it does not matter when an explorer joins the page.
(() => {
  const loaded = new WeakMap(); // explorer -> its frames, fetched at the first touch

  function preload(event) {
    const explorer = event.target.closest?.(".explorer-controls")?.parentElement;
    if (explorer && !loaded.has(explorer)) {
      const sources = JSON.parse(explorer.dataset.frames);
      loaded.set(explorer, sources.map((src) => Object.assign(new Image(), { fetchPriority: "low", src })));
    }
    return explorer;
  }

  function show(event) {
    const explorer = preload(event);
    if (!explorer) return;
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

  document.addEventListener("pointerdown", preload);
  document.addEventListener("focusin", preload);
  document.addEventListener("input", show);
})();
