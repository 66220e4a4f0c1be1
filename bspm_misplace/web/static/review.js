// A suspect's page: the drawing follows the fault that is chosen, and no comment is lost.
"use strict";

const form = document.getElementById("decide");
const { comment, comment_was: savedComment, fault, typed } = form.elements;
const unsent = document.getElementById("unsent");
let latest = 0; // Only the answer to the last choice is shown.
let saving = Promise.resolve(true);

function complain(what) {
  unsent.textContent = `${what}: check that \`bspm-misplace serve\` still runs.`;
  unsent.hidden = false;
}

// While a fault is being typed, one that is not known yet leaves the page as it is.
async function showFault(name, isFinished) {
  const choice = ++latest;
  const address = new URL(location);
  address.searchParams.set("undo", name);
  const text = await fetch(address).then((response) => response.text(), () => "");
  const page = new DOMParser().parseFromString(text, "text/html");
  if (choice !== latest) return;
  const shown = page.getElementById("case");
  if (!shown) return complain("That fault cannot be shown");
  if (shown.dataset.unknownFault === "true" && !isFinished) return;
  document.getElementById("case").replaceWith(shown);
  fault.innerHTML = page.querySelector("[name=fault]").innerHTML;
  history.replaceState(null, "", address);
}

fault.addEventListener("change", () => {
  typed.value = "";
  showFault(fault.value, true);
});
typed.addEventListener("input", () => typed.value.trim() && showFault(typed.value, false));

// Enter leaves a field, and decides nothing. Shift+Enter begins a comment's next line.
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing || ![comment, typed].includes(event.target)) return;
  if (event.shiftKey && event.target === comment) return;
  event.preventDefault();
  if (event.target === typed && typed.value.trim()) showFault(typed.value, true);
  event.target.blur();
});

// Whether the comment is on disk. The server joins it with one that another tab has saved.
async function sendComment() {
  const sent = comment.value;
  if (sent === savedComment.value) return true;
  const request = { method: "POST", body: new URLSearchParams(new FormData(form)), keepalive: true };
  const answer = await fetch(form.dataset.comment, request).then((response) => response.json()).catch(() => null);
  if (!answer) {
    complain("The comment is not saved");
    return false;
  }
  unsent.hidden = true;
  if (comment.value === sent) comment.value = savedComment.value = answer.comment;
  else savedComment.value = sent;
  return true;
}

const saveComment = () => (saving = saving.then(sendComment));
comment.addEventListener("change", saveComment);
document.addEventListener("visibilitychange", saveComment); // Also as the tab is closed or left.

// The next page may show the comment, so a link waits for it.
addEventListener("click", async (event) => {
  const link = event.target.closest("a[href]");
  const opensElsewhere = event.ctrlKey || event.metaKey || event.shiftKey;
  if (!link || opensElsewhere || comment.value === savedComment.value) return;
  event.preventDefault();
  if (await saveComment()) location.assign(link.href);
});
