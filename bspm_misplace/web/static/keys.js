// Each element with data-keys is pressed, or for a text field focused, by one of those keys.
"use strict";

let leaving = false; // A second key must not act on the suspect that the first has just decided.

addEventListener("keydown", (event) => {
  const typing = event.target.matches("input, select");
  if (typing && (event.key === "Escape" || (event.key === "Enter" && event.target.name === "comment"))) {
    event.preventDefault();
    event.target.blur();
  }
  if (typing || leaving || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const target = [...document.querySelectorAll("[data-keys]")].find((element) =>
    element.dataset.keys.split(" ").includes(key),
  );
  if (!target || document.readyState === "loading") return;
  event.preventDefault();
  if (target.matches("input")) {
    target.focus();
  } else {
    leaving = true;
    target.click();
  }
});

addEventListener("pageshow", () => {
  leaving = false;
});

// The cookie now stands for the token, which need not stay in the address bar.
const address = new URL(location);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}
