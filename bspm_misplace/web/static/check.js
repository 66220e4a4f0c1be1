// Sends the chosen files and shows the answer. The server keeps nothing, so a download sends them again.
"use strict";

const byId = (id) => document.getElementById(id);
const [form, report, records, problem, notice, working, downloads, written] =
  ["check", "report", "records", "problem", "notice", "working", "downloads", "written"].map(byId);
const emptyTitle = document.title;
const ROOM_FOR_THE_FORM = 10_000; // Bytes.

let latest = 0; // Only the answer to the last question is shown.
let shown = null; // What was sent for the answer that is shown, whatever the form holds by now.
let asked = null; // What was sent last.
let previousIsNewer = false; // Whether the previous ECG was chosen after the ECG.
let setAside = null; // The last patient's previous ECG and its fields, in case it is this one's too.

function say(element, text = "") {
  (element.querySelector("span") ?? element).textContent = text;
  element.hidden = !text;
}

function show({ html = "", listing = "", title = emptyTitle, error, ask, corrected, caution }) {
  report.innerHTML = html; // The server has escaped all that came from the file.
  if (!shown?.has("listed")) records.innerHTML = listing;
  for (const button of records.querySelectorAll("button")) {
    button.ariaCurrent = Number(button.value) === Number(shown.get("record") || 1);
  }
  document.title = title;
  report.removeAttribute("aria-busy");
  say(working);
  say(problem, error);
  say(written, caution);
  downloads.hidden = !corrected;
  for (const question of document.querySelectorAll(".ask")) question.hidden = question.id !== `ask-${ask}`;
  const outcome = error ? problem : listing ? records : report.querySelector("h1");
  outcome?.scrollIntoView({ block: "nearest" }); // On a small screen it is below the form.
  if (ask && error) form.elements[ask]?.focus();
}

async function send(address, body) {
  const size = [...body.values()].reduce((sum, value) => sum + (value.size ?? 0), ROOM_FOR_THE_FORM);
  if (size > form.dataset.largest) throw { error: form.dataset.tooLarge };
  const response = await fetch(address, { method: "POST", body }).catch(() => {
    throw { error: "The file could not be sent. If it has moved or changed, choose it again. If not, check that `bspm-misplace serve` still runs." };
  });
  if (response.ok) return response;
  const type = response.headers.get("Content-Type") ?? "";
  if (type.includes("json")) throw await response.json();
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  throw { error: (page.querySelector(".problem") ?? page.body).textContent };
}

async function check(body = new FormData(form)) {
  const question = ++latest;
  asked = body;
  report.setAttribute("aria-busy", "true");
  downloads.hidden = true;
  say(working, `Checking ${body.get("ecg").name}…`);
  const answer = await send("/check", body).then((response) => response.json()).catch((refusal) => refusal);
  if (question !== latest) return;
  shown = body;
  show(answer instanceof Error ? { error: "The answer was cut off: check again." } : answer);
}

const fieldsOf = (input) => [...input.closest(".drop").querySelectorAll(".options [name]")];
const defaultOf = (field) => field.querySelector("[selected]")?.value ?? "";

// Another file has its own rate and unit. What was typed since the last check is meant for it.
function clearFields(input) {
  const used = fieldsOf(input).filter((field) => field.value !== defaultOf(field) && field.value === asked.get(field.name));
  const names = used.map((field) => `${field.labels[0].firstChild.data.split(",")[0].trim()} ${field.value}`);
  for (const field of used) field.value = defaultOf(field);
  return used.length ? `Cleared, since it was for ${asked.get(input.name).name}: ${names.join(", ")}.` : "";
}

function removePrevious() {
  setAside = { files: [...form.previous.files], values: fieldsOf(form.previous).map((field) => field.value) };
  for (const field of [form.previous, ...fieldsOf(form.previous)]) field.value = "";
}

// A previous ECG that was chosen between two ECGs may belong to either, so the page says what it does.
function settlePrevious() {
  const name = form.previous.files[0].name;
  if (previousIsNewer || !problem.hidden) return `The previous ECG is still ${name}: leave it out if it is another patient's.`;
  removePrevious();
  return `The previous ECG ${name} is left out, since it came with ${asked.get("ecg").name}.`;
}

function chosen(input) {
  setAside = null;
  const replacesAFile = asked?.get(input.name).name;
  const said = replacesAFile ? [clearFields(input)] : [];
  if (replacesAFile && input === form.ecg && form.previous.files.length) said.push(settlePrevious());
  previousIsNewer = input === form.previous;
  say(notice, said.join(" ").trim());
  byId("keep-previous").hidden = !setAside;
  checkAgain();
}

function checkAgain() {
  if (form.ecg.files.length) check();
  else clear();
}

function clear() {
  latest++;
  shown = asked = null;
  show({});
}

function put(input, files) {
  const transfer = new DataTransfer();
  for (const file of files) transfer.items.add(file);
  input.files = transfer.files;
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  check();
});
form.addEventListener("reset", () => {
  say(notice);
  clear();
});
form.addEventListener("change", ({ target }) => {
  if (target.type === "file") chosen(target);
  if (target === form.variant) checkAgain();
});

byId("remove-previous").addEventListener("click", () => {
  removePrevious();
  say(notice);
  checkAgain();
});
byId("keep-previous").addEventListener("click", () => {
  put(form.previous, setAside.files);
  fieldsOf(form.previous).forEach((field, at) => (field.value = setAside.values[at]));
  say(notice);
  checkAgain();
});

for (const zone of form.querySelectorAll(".drop")) {
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  for (const name of ["dragleave", "drop"]) zone.addEventListener(name, () => zone.classList.remove("over"));
}
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  const { files, items } = event.dataTransfer;
  const folder = [...items].map((item) => item.webkitGetAsEntry()).find((entry) => entry?.isDirectory);
  if (folder) {
    latest++;
    shown = null;
    show({ error: `${folder.name} is a folder: open it and drop one ECG's files, or give it to \`bspm-misplace screen\`.` });
  } else if (files.length) {
    const input = event.target.closest?.(".drop")?.querySelector("[type=file]") ?? form.ecg;
    put(input, files);
    chosen(input);
  }
});

byId("example").addEventListener("click", async () => {
  form.reset();
  say(working, "Making an example…");
  const response = await fetch("/example.csv").catch(() => null);
  if (!response?.ok) return show({ error: "There is no answer: check that `bspm-misplace serve` still runs." });
  put(form.ecg, [new File([await response.blob()], "generated-example.csv")]);
  chosen(form.ecg);
});

records.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button) return;
  const body = new FormData();
  for (const [name, value] of shown) body.append(name, value);
  body.set("record", (form.record.value = button.value));
  body.set("listed", "yes");
  check(body);
});

downloads.addEventListener("click", async (event) => {
  if (!event.target.matches("button") || !working.hidden) return;
  const question = latest;
  say(working, "Correcting…");
  try {
    const response = await send(`/corrected/${event.target.value}`, shown);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await response.blob());
    link.download = decodeURIComponent(response.headers.get("X-File-Name"));
    link.click();
    if (question === latest) say(written, decodeURIComponent(response.headers.get("X-Message")));
  } catch (refusal) {
    say(problem, refusal.error ?? "The download was cut off: try again.");
  }
  if (question === latest) say(working);
});
