// Keeps what was typed in a form: after Back, after signing in again, and across a link.
const DRAFT = "storage-api draft";

// Hidden fields are the server's, except one that says which state the text was typed against.
const isTyped = (field) =>
  field.name &&
  field.matches("input, select, textarea") &&
  !/password|secret/i.test(field.name) &&
  (field.hasAttribute("data-typed-against") || !["hidden", "password", "file"].includes(field.type));
const isTick = (field) => field.type === "checkbox" || field.type === "radio";
const typedFields = () =>
  [...document.querySelectorAll("main form[method=post]")].flatMap((form) => [...form.elements]).filter(isTyped);

function draft() {
  return typedFields().map((field) => [field.name, field.value, field.checked]);
}

function fill(saved) {
  const waiting = [...saved];
  for (const field of typedFields()) {
    const at = waiting.findIndex(([name, value]) => name === field.name && (!isTick(field) || value === field.value));
    if (at < 0) continue;
    const [[, value, checked]] = waiting.splice(at, 1);
    if (isTick(field)) field.checked = checked;
    else field.value = value;
  }
}

// An address, with what has been typed on this page in its query.
export function withTypedText(address) {
  const url = new URL(address, location.href);
  for (const field of typedFields()) {
    if (isTick(field) ? field.checked : field.value) url.searchParams.set(field.name, field.value);
  }
  url.searchParams.delete("source");
  url.searchParams.delete("take");
  return url.href;
}

const arrival = performance.getEntriesByType("navigation")[0]?.type;
const lastSent = JSON.parse(sessionStorage.getItem(DRAFT) ?? "null");
if (arrival === "back_forward" && history.state?.draft) {
  fill(history.state.draft);
} else if (new URLSearchParams(location.search).has("resumed") && lastSent?.page === location.pathname) {
  fill(lastSent.draft);
}

// This also makes a refused form a page that Back can return to without sending it again.
const remember = () => history.replaceState({ draft: draft() }, "");
document.addEventListener("change", (event) => isTyped(event.target) && remember());
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.getAttribute("action")?.endsWith("/sign-out")) sessionStorage.removeItem(DRAFT);
  else if (form.querySelector("[name=once]")) {
    remember();
    sessionStorage.setItem(DRAFT, JSON.stringify({ page: location.pathname, draft: draft() }));
  }
});

for (const link of document.querySelectorAll("a[data-carries-text]")) {
  const address = link.href;
  link.addEventListener("click", () => (link.href = withTypedText(address)));
}

// Sending a form again after Back is a new action, even if the browser kept the page as it was.
addEventListener("pageshow", (event) => {
  if (!event.persisted) return;
  for (const once of document.querySelectorAll("[name=once]")) {
    once.value = crypto.getRandomValues(new Uint32Array(4)).join("");
  }
});
