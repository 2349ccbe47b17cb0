// Handing the operator a file.

const KEPT_MS = 60_000;

export function saveFile(name, ...parts) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(parts));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEPT_MS);
}

/** Without the byte-order mark, Excel garbles every accent. */
export const saveTable = (name, csv) => saveFile(name, "\ufeff", csv);
