// What every page shares: its keys, and that nothing is decided unseen or on an old state.
"use strict";

// Nobody answers a picture sooner than this, so earlier input was meant for the page before.
const REACTION_MS = 300;
const PAUSE_IN_TYPING_MS = 700;
let waiting = null; // The timer that will allow decisions.

function allowDecisions(allowed) {
  clearTimeout(waiting);
  waiting = null;
  for (const button of document.querySelectorAll(".decides")) button.disabled = !allowed;
}

function allowDecisionsAfter(milliseconds) {
  allowDecisions(false);
  waiting = setTimeout(allowDecisions, milliseconds, true);
}

addEventListener("pageshow", (event) => {
  if (event.persisted && "showsDecisions" in document.body.dataset) {
    location.reload(); // The browser's Back has brought the page as it was left.
  } else {
    requestAnimationFrame(() => allowDecisionsAfter(REACTION_MS)); // Not while the tab is hidden.
  }
});

// The second click of a double click may reach the next suspect, however late.
addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest(".decides")) event.preventDefault();
});

addEventListener("keydown", (event) => {
  const isLetter = event.key.length === 1;
  // After a fault was picked from its list, C must confirm it, and not pick one that begins with c.
  const passesLetters = isLetter && event.target.matches("#decide select");
  if (!passesLetters && event.target.matches("input:not([type=checkbox]), select, textarea")) {
    if (event.key === "Escape") event.target.blur();
    return;
  }
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  // On a Persian or Russian keyboard, a key counts by its place.
  const letter = /[ -~]/.test(event.key) ? event.key : event.code.replace("Key", "");
  const key = isLetter ? letter.toLowerCase() : event.key;
  const target = [...document.querySelectorAll("[data-keys]")].find((element) =>
    element.dataset.keys.split(" ").includes(key),
  );
  const isField = target?.matches("input, textarea");
  if (isLetter && waiting && !isField) allowDecisionsAfter(PAUSE_IN_TYPING_MS);
  if (!target) return;
  event.preventDefault();
  if (isField) {
    target.focus();
    target.setSelectionRange(target.matches("textarea") ? target.value.length : 0, target.value.length);
  } else if (!document.body.inert) {
    target.click();
  }
});

// A page that is being left takes no more input: a second key would act on the same suspect.
addEventListener("submit", (event) => {
  if (!event.defaultPrevented && event.target.method === "post") document.body.inert = true;
});

// The cookie now stands for the token, which need not stay in the address bar.
const address = new URL(location);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}
