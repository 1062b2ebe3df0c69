// The playground's page.

import type { Client } from "./client";
import { Editor, adviser } from "./editor";
import { Folder, NOT_DATA, PLAN, type View } from "./folder";
import { byId, download, element, fileName, onChoice, onDrop, refusalOf } from "./page";
import * as plans from "./plans";
import { markStale, optionsForm, reportBlock, showColumns, showError, showOnly, showReport } from "./results";
import { abandonTask, runner, say, task } from "./task";

const menu: HTMLSelectElement = byId("menu");
const partial: HTMLInputElement = byId("partial");
const helpWord: HTMLInputElement = byId("help-word");

let plan: plans.Plan = plans.firstPlan();
/** Settles when the files of the plan's example have arrived. */
let loading: Promise<unknown> = Promise.resolve();
/** A plan from a link sees none of the user's files until the user runs it. */
let isForeign: boolean = false;

const folder = new Folder({ onChange: recheck, onLook: (path) => look(path, ""), onOpen: openFile });
const editor: Editor = new Editor({
  name: () => plan.name,
  files: async () => (await view(adviser)).files,
  isPartial: () => partial.checked,
  onEdit: keepEdit,
  onRun: () => void run(),
  onHelp: (word) => void showHelp(word),
});

function view(client: Client): Promise<View> {
  const isExample = !plans.isDraft(plan) && !plans.isShared(plan);
  return folder.viewOf(client, plan.name, editor.text, isForeign ? "none" : isExample ? "beside the example" : "all");
}

function recheck(): void {
  markStale();
  editor.check();
}

function fillMenu(): void {
  const groups = new Map<string, HTMLOptionElement[]>();
  const add = (group: string, label: string, value: string): unknown =>
    groups.set(group, [...(groups.get(group) ?? []), element("option", { value }, label)]);
  for (const draft of plans.drafts()) add("Your plans", plans.labelOf(draft), draft.address);
  for (const { group, name, id } of plans.examples) if (group) add(group, name, `example=${id}`);
  const isListed = [...groups.values()].flat().some((option) => option.value === plan.address);
  if (!isListed) add("Open now", plan.name, plan.address);
  menu.replaceChildren(...[...groups].map(([label, options]) => element("optgroup", { label }, ...options)));
  menu.value = plan.address;
  byId("delete").hidden = !plans.isDraft(plan);
  plans.remember(plan);
}

function storeDraft(): void {
  byId("unkept").hidden = plans.store(plan);
}

/** The first change to an example or a shared plan makes a new draft, and so does one to a draft that another tab has changed. */
function keepEdit(): void {
  const isNew = !plans.isDraft(plan) || (byId("unkept").hidden && plans.isOvertaken(plan));
  plan = isNew ? plans.asNewDraft({ ...plan, text: editor.text }) : { ...plan, text: editor.text };
  storeDraft();
  if (isNew) fillMenu();
  markStale();
}

async function open(next: plans.Plan): Promise<void> {
  abandonTask();
  plan = next;
  isForeign = plans.isShared(plan);
  if (plans.isDraft(plan)) storeDraft();
  fillMenu();
  if (plan.report) showOnly("", reportBlock(plan.report));
  else showOnly(isForeign ? "This plan came from a link. Read it, and then press Run." : "");
  editor.open(plan.text);
  const opened: Promise<unknown> = plans.filesOf(plan).then(
    (files) => opened === loading && folder.setExamples(files),
    () => say("The example's data could not be loaded. Reload the page."),
  );
  loading = opened;
  if (!isForeign) await run();
}

async function run(): Promise<void> {
  isForeign = false;
  const name = plan.name;
  const text = editor.text;
  const isPartial = partial.checked;
  const finished = await task("Running the plan.", async (isWanted) => {
    await loading;
    const { files, sources } = await view(runner);
    return isWanted() ? { files, sources, outcome: await runner.call(files, "run", name, text, isPartial) } : null;
  });
  if (finished === null) return;
  const { files, sources, outcome } = finished;
  const saved = outcome.saved ?? new Map<string, Blob>();
  folder.add(saved, "saved by a run");
  if ("error" in outcome) return showError(outcome.error);
  const { seed } = outcome.value;
  // The lock is that of the run on show, whatever has been typed since.
  showReport(outcome.value, saved, sources, async () => {
    const lock = await task("Locking the draw.", () =>
      runner.call(files, "lock", name, text, isPartial, seed === null ? undefined : BigInt(seed)),
    );
    if (lock === null) return;
    if ("error" in lock) return showError(lock.error);
    download(`${name}.lock`, lock.value);
    say(`Keep ${name}.lock with the plan and the frame. Anyone who has all three can verify the draw.`);
  });
  if (text !== editor.text) markStale();
}

async function look(path: string, options: string): Promise<void> {
  const starter = await task(`Reading ${path}.`, () => runner.call(folder.files(), "starter", path, options));
  if (starter === null) return;
  const form = optionsForm(options, (others) => look(path, others));
  if ("error" in starter) return showError(starter.error, form);
  const name = `${fileName(path).replace(/\..*/s, "") || "starter"}.plan`;
  const example = folder.files("none").get(path) === folder.files().get(path) ? plan.example : undefined;
  showColumns(path, starter.value, form, () => {
    byId("run").focus();
    return open(plans.asNewDraft({ name, text: starter.value.plan, example }));
  });
  byId("results-heading").scrollIntoView({ block: "nearest" });
}

async function openFile(path: string): Promise<void> {
  const text = await adviser.call(folder.files(), "text", path);
  return "error" in text ? showError(text.error) : open(plans.asNewDraft({ name: path, text: text.value }));
}

/** The dropped plan that no other one includes or names, if the open plan does not either. */
async function mainPlan(files: File[]): Promise<File | undefined> {
  const candidates = files.filter((file) => PLAN.test(file.name));
  const texts = new Map<string, string>([[plan.name, editor.text]]);
  for (const file of candidates) texts.set(file.name, await file.slice(0, 4 << 20).text());
  const isNamed = (file: File): boolean =>
    [...texts].some(([name, text]) => name !== file.name && text.split(/["'/]/).includes(file.name));
  return candidates.find((file) => !isNamed(file));
}

async function addFiles(chosen: File[]): Promise<void> {
  const usable = chosen.filter((file) => refusalOf(file) === null);
  folder.add(new Map(usable.map((file) => [file.name, file])), "yours");
  const refusals = chosen.flatMap((file) => refusalOf(file) ?? []);
  if (refusals.length > 0) return showError(refusals.join("\n"));
  const planFile = await mainPlan(usable);
  if (planFile) return openFile(planFile.name);
  // A file that the open plan reads calls for no other plan.
  const { files, sources } = await view(adviser);
  const isInput = (file: File): boolean => [...sources.keys()].some((path) => files.get(path) === file);
  const dataFile = usable.find((file) => !NOT_DATA.test(file.name));
  if (dataFile && !usable.some(isInput)) return look(dataFile.name, "");
  say(`Added ${usable.map((file) => file.name).join(", ")}. Press Run.`);
}

async function showHelp(word: string): Promise<void> {
  helpWord.value = word;
  const help = await adviser.call(null, "help", word);
  const shown = byId("help-text");
  shown.textContent = "error" in help ? help.error : help.value;
  shown.hidden = false;
  shown.focus();
}

async function tidy(): Promise<void> {
  const text = editor.text;
  const formatted = await adviser.call(null, "format", plan.name, text);
  if ("error" in formatted) say("The plan cannot be tidied while it has a syntax error.");
  else if (text === editor.text) editor.replace(formatted.value);
}

async function share(): Promise<void> {
  const field = byId<HTMLInputElement>("link");
  field.value = plans.linkTo(plan);
  byId("sharing").hidden = false;
  field.focus();
  field.select();
  const isCopied = await navigator.clipboard?.writeText(field.value).then(
    () => true,
    () => false,
  );
  say(
    `${isCopied ? "The link has been copied" : "Copy the link"}. It holds the text of the plan, and none of your files.`,
  );
}

function deleteDraft(): void {
  if (!confirm(`Delete ${plan.name} from this browser?`)) return;
  plans.forget(plan);
  menu.focus();
  void open(plans.firstPlan());
}

function openAt(address: string): void {
  const chosen = plans.planAt(address);
  if (chosen) void open(chosen);
}

byId("run").onclick = run;
byId("tidy").onclick = tidy;
byId("share").onclick = share;
byId("delete").onclick = deleteDraft;
byId("download").onclick = () => download(plan.name, editor.text);
byId("help").onsubmit = (event) => (event.preventDefault(), showHelp(helpWord.value.trim()));
partial.onchange = recheck;
menu.onchange = () => openAt(menu.value);
addEventListener("hashchange", () => openAt(location.hash.slice(1)));
onChoice(byId("add"), addFiles);
onDrop(addFiles);
await open(plan);
