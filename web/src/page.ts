// What both pages do with the document. Text is always added as text, and never as markup.

/** Positions in a file must fit into 32 bits with a sign. */
const LARGEST_FILE: number = 2e9;

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** `description` is what a screen reader says, if the label alone does not tell this button from others. */
export function button(label: string, action: () => unknown, description?: string): HTMLButtonElement {
  return element("button", { type: "button", onclick: () => void action(), ariaLabel: description ?? null }, label);
}

/** A message as the command line shows it. It can be scrolled from the keyboard. */
export function messageBlock(text: string): HTMLElement {
  return element("pre", { className: "message", tabIndex: 0 }, text.trimEnd());
}

export function fileName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

export function sizeOf(bytes: number): string {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return bytes >= 1e6 ? `${(bytes / 1e6).toFixed(1)} MB` : `${Math.ceil(bytes / 1e3)} kB`;
}

/** A file as both pages list it. */
export function fileLabel(name: string, content: Blob, remark?: string): HTMLElement {
  const details = element("small", {}, sizeOf(content.size) + (remark ? `, ${remark}` : ""));
  return element("span", {}, element("code", {}, name), " ", details);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function download(path: string, content: Blob | string): void {
  // With this type, a browser neither shows the file as a page of this site nor adds to its name.
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: fileName(path) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The reason why a file cannot be used here, if there is one. */
export function refusalOf(file: File): string | null {
  if (file.size <= LARGEST_FILE) return null;
  return (
    `${file.name} has ${sizeOf(file.size)}, and the browser can take files of up to ${sizeOf(LARGEST_FILE)}. ` +
    "Use the samplan command for it."
  );
}

/** Calls `take` with the files that are chosen in a file field, and empties the field so that they can be chosen again. */
export function onChoice(field: HTMLInputElement, take: (files: File[]) => unknown): void {
  field.addEventListener("change", () => {
    const files = [...(field.files ?? [])];
    field.value = "";
    take(files);
  });
}

/** Calls `take` with the files that are dropped anywhere on the page, also on the editor. */
export function onDrop(take: (files: File[]) => unknown): void {
  for (const kind of ["dragover", "dragleave", "drop"] as const) {
    const handle = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      event.stopPropagation();
      document.body.classList.toggle("dropping", kind === "dragover");
      if (kind === "drop") take([...event.dataTransfer.files]);
    };
    window.addEventListener(kind, handle, { capture: true });
  }
}
