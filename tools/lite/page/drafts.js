// Edits that are not yet saved when the page closes. A save takes a second, which a closing page
// does not have, so the cells' sources go to localStorage, which is written at once.
const keyOf = (path) => `book draft ${location.pathname.replace(/index\.html$/, "")}${path}`;

export function leaveDraft({ path, model }) {
  const cells = model.sharedModel.cells?.map((cell) => ({ id: cell.id, cell_type: cell.cell_type, source: cell.source }));
  if (cells) localStorage.setItem(keyOf(path), JSON.stringify({ cells, time: Date.now() }));
}

export const dropDraft = (path) => localStorage.removeItem(keyOf(path));

// Brings a notebook that has just been opened up to its draft, unless the file is the newer.
export function takeDraft({ path, model: { sharedModel: notebook }, contentsModel }) {
  const draft = JSON.parse(localStorage.getItem(keyOf(path)));
  if (!draft || draft.time < Date.parse(contentsModel.last_modified)) return;
  const indexOf = ({ id, cell_type }) => notebook.cells.findIndex((cell) => cell.id === id && cell.cell_type === cell_type);
  draft.cells.forEach((cell, index) => {
    const found = indexOf(cell);
    if (found < 0) notebook.insertCell(index, { ...cell, metadata: {} });
    else if (found !== index) notebook.moveCell(found, index);
    if (notebook.cells[index].source !== cell.source) notebook.cells[index].source = cell.source;
  });
  if (notebook.cells.length > draft.cells.length) notebook.deleteCellRange(draft.cells.length, notebook.cells.length);
}
