// Sends the chosen files and shows the answer. The server keeps nothing, so a download sends them again.
"use strict";

const form = document.getElementById("check");
const [report, problem, downloads] = ["report", "problem", "downloads"].map((id) =>
  document.getElementById(id),
);
let latest = 0; // Only the answer to the last question is shown.

function show({ html = "", error = "", ask = null, corrected = false }) {
  report.innerHTML = html; // The server has escaped all that came from the file.
  report.removeAttribute("aria-busy");
  problem.textContent = error;
  problem.hidden = !error;
  downloads.hidden = !corrected;
  for (const option of ["fs", "units"]) {
    document.getElementById(`ask-${option}`).hidden = ask !== option;
  }
  if (ask && error) form.elements[ask].focus();
}

async function send(address) {
  const files = [...form.ecg.files, ...form.previous.files];
  const roomForTheForm = 10_000;
  if (files.reduce((sum, file) => sum + file.size, roomForTheForm) > form.dataset.largest) {
    throw { error: form.dataset.tooLarge };
  }
  const response = await fetch(address, { method: "POST", body: new FormData(form) }).catch(() => {
    throw { error: "The file could not be sent: check that `bspm-misplace serve` still runs, and choose it again." };
  });
  if (response.ok) return response;
  const type = response.headers.get("Content-Type") ?? "";
  if (type.includes("json")) throw await response.json();
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  throw { error: (page.querySelector(".problem") ?? page.body).textContent };
}

async function check() {
  const question = ++latest;
  report.setAttribute("aria-busy", "true");
  const answer = await send("/check").then((response) => response.json(), (refusal) => refusal);
  if (question === latest) show(answer);
}

function chosen(input) {
  // Another recording has its own patient, rate and unit.
  if (input === form.ecg && (report.innerHTML || !problem.hidden)) {
    for (const name of ["previous", "fs", "units", "start", "record"]) form.elements[name].value = "";
  }
  if (form.ecg.files.length) check();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  check();
});
form.addEventListener("reset", () => {
  latest++;
  show({});
});

for (const zone of form.querySelectorAll(".drop")) {
  zone.addEventListener("change", (event) => chosen(event.target));
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  for (const name of ["dragleave", "drop"]) zone.addEventListener(name, () => zone.classList.remove("over"));
}
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  if (!event.dataTransfer.files.length) return;
  const input = event.target.closest?.(".drop")?.control ?? form.ecg;
  input.files = event.dataTransfer.files;
  chosen(input);
});

document.getElementById("example").addEventListener("click", async () => {
  const transfer = new DataTransfer();
  transfer.items.add(new File([await (await fetch("/example.csv")).blob()], "generated-example.csv"));
  form.reset();
  form.ecg.files = transfer.files;
  check();
});

downloads.addEventListener("click", async (event) => {
  if (!event.target.matches("button")) return;
  try {
    const response = await send(`/corrected/${event.target.value}`);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await response.blob());
    link.download = response.headers.get("Content-Disposition").split("filename=")[1];
    link.click();
  } catch (refusal) {
    show(refusal);
  }
});
