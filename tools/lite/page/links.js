// Makes the prose's links work. One to a figure of the open chapter scrolls to it. The rest, such as
// those to a cited work, a term or another chapter, open the book's page in a new tab.
export async function followLinks(app) {
  const places = await (await fetch("../links.json")).json(); // from tools/lite/prose.py

  function follow(event) {
    const link = event.target.closest?.('.jp-MarkdownCell a[href^="#"], .jp-MarkdownCell a[data-book]');
    const notebook = app.shell.currentWidget?.content;
    if (!link || !notebook?.widgets) return;
    if (!link.dataset.book) {
      const label = decodeURIComponent(link.hash.slice(1)).split(",")[0];
      const figure = notebook.widgets.find(({ model }) => model.getMetadata("mystnb")?.figure?.name === label);
      if (figure && event.type === "click") {
        event.preventDefault();
        event.stopPropagation();
        (figure.outputArea.model.length ? figure.outputArea : figure).node.scrollIntoView({ block: "center" });
      }
      const here = figure || !label || notebook.node.querySelector(`#${CSS.escape(label)}`);
      if (here || !Object.hasOwn(places, label.toLowerCase())) return;
      Object.assign(link, { href: `../../chapters/${places[label.toLowerCase()]}`, target: "_blank" });
      link.dataset.book = label;
    }
    if (event.type === "click") event.stopPropagation();
  }

  // Pointing comes first, so that the middle button and the context menu get the true address.
  for (const type of ["pointerover", "click"]) addEventListener(type, follow, true);
}
