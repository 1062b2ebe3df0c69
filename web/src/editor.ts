// The editor. It knows nothing of the language, and asks the library for colours, problems, completions and help.

import { type CompletionContext, type CompletionResult, autocompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { forceLinting, lintGutter, lintKeymap, linter } from "@codemirror/lint";
import { EditorState, StateEffect, StateField } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, type Tooltip } from "@codemirror/view";
import { hoverTooltip, keymap, lineNumbers } from "@codemirror/view";

import { Client, type Files } from "./client";
import { button, byId, element } from "./page";
import type { Problem } from "./protocol";

/** What the editor needs from the page around it. */
export interface Surroundings {
  name(): string;
  files(): Promise<Files>;
  isPartial(): boolean;
  onEdit(): void;
  onRun(): void;
  onHelp(word: string): void;
}

/** The editor has a worker to itself, so that it answers while a plan runs. */
export const adviser = new Client();

const recolour = StateEffect.define<DecorationSet>();
const recheck = StateEffect.define();

const colours = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, change) => change.effects.find((it) => it.is(recolour))?.value ?? old.map(change.changes),
  provide: (field) => EditorView.decorations.from(field),
});

export class Editor {
  private readonly view = new EditorView({ parent: byId("editor") });

  constructor(private readonly page: Surroundings) {}

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Shows another plan, with a history of its own. */
  open(text: string): void {
    const keys = [
      { key: "Mod-Enter", run: () => (this.page.onRun(), true) },
      { key: "F1", run: () => (this.page.onHelp(this.wordAtCursor()), true) },
    ];
    const extensions = [
      keymap.of([...keys, ...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      lineNumbers(),
      history(),
      colours,
      lintGutter(),
      linter(() => this.problems(), {
        delay: 250,
        needsRefresh: (update) => update.transactions.some((change) => change.effects.some((it) => it.is(recheck))),
      }),
      autocompletion({ override: [(context) => this.completions(context)], icons: false }),
      hoverTooltip((_, position) => this.tooltip(position)),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "The plan", "aria-describedby": "keys", tabindex: "0" }),
      EditorView.updateListener.of((update) => {
        if (!update.docChanged) return;
        this.page.onEdit();
        void this.colour();
      }),
    ];
    this.view.setState(EditorState.create({ doc: text, extensions }));
    void this.colour();
  }

  /** Changes the text in a step that can be undone. */
  replace(text: string): void {
    if (text !== this.text) this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert: text } });
  }

  /** Looks for problems again, after the files or the options have changed. */
  check(): void {
    this.view.dispatch({ effects: recheck.of(null) });
    forceLinting(this.view);
  }

  private wordAtCursor(): string {
    const word = this.view.state.wordAt(this.view.state.selection.main.head);
    return word ? this.view.state.sliceDoc(word.from, word.to) : "";
  }

  private async colour(): Promise<void> {
    const text = this.text;
    const answer = await adviser.call(null, "styles", text);
    if ("error" in answer || text !== this.text) return;
    const marks = answer.value.map((part) => Decoration.mark({ class: `is-${part.style}` }).range(part.from, part.to));
    this.view.dispatch({ effects: recolour.of(Decoration.set(marks)) });
  }

  private async problems(): Promise<Problem[]> {
    const text = this.text;
    const answer = await adviser.call(
      await this.page.files(),
      "problems",
      this.page.name(),
      text,
      this.page.isPartial(),
    );
    const problems = "error" in answer ? [] : answer.value;
    if (text === this.text) byId("problems").replaceChildren(...problems.map((it) => this.listed(it)));
    return problems;
  }

  /** A problem as an item of the list below the editor, where a keyboard and a finger can reach it. */
  private listed({ from, to, severity, source, message }: Problem): HTMLElement {
    const goThere = (): void => {
      const end = this.view.state.doc.length;
      this.view.dispatch({ selection: { anchor: Math.min(from, end), head: Math.min(to, end) }, scrollIntoView: true });
      this.view.focus();
    };
    const place = button(`Line ${this.view.state.doc.lineAt(from).number}`, goThere);
    return element("li", { className: severity }, place, element("span", {}, `${severity} ${source}: ${message}`));
  }

  private async completions(context: CompletionContext): Promise<CompletionResult | null> {
    if (!context.explicit && !context.matchBefore(/[\p{L}_`"'/.]/u)) return null;
    const text = context.state.doc.toString();
    const answer = await adviser.call(await this.page.files(), "complete", this.page.name(), text, context.pos);
    if ("error" in answer) return null;
    const { from, options } = answer.value;
    // After a whole word, Enter should start a new line.
    if (!context.explicit && options.some((option) => option.text === text.slice(from, context.pos))) return null;
    return {
      from,
      filter: false,
      options: options.map(({ text, kind, usage, summary }) => ({
        label: text,
        detail: kind,
        info: usage === null ? undefined : `${usage}\n\n${summary}`,
      })),
    };
  }

  private async tooltip(position: number): Promise<Tooltip | null> {
    const answer = await adviser.call(null, "hover", this.text, position);
    if ("error" in answer || answer.value === null) return null;
    const dom = element("div", { className: "hover" });
    // The help has fenced blocks and code in backticks, and no other Markdown.
    for (const [place, part] of answer.value.markdown
      .replace(/```(plan\n)?/g, "`")
      .split("`")
      .entries()) {
      dom.append(place % 2 === 1 ? element("code", {}, part) : part);
    }
    return { pos: answer.value.from, end: answer.value.to, create: () => ({ dom }) };
  }
}
