// What only the browser can do: storage, links, the theme, shortcuts and zooming.

import { moveCursor, reveal, setUpEditor, texts } from "./editor.js";
import { recall, remember } from "./storage.js";

const WORK_KEY = "hornbeam.work.v1";
const THEME_KEY = "hornbeam.theme";
const TOAST_MS = 6000;
const PIECE = /[^]{1,100000}/gu; // of saved work, well within one message
const $ = (selector) => document.querySelector(selector);

let settings = null; // the server sends them once it has opened the work
let isFromLink = false; // until it is edited, it must not displace the user's own work in new tabs
let toastTimer;

function save(newSettings = settings) {
  if (!(settings = newSettings)) return;
  forgetLink();
  if (!remember(WORK_KEY, JSON.stringify({ ...settings, ...texts() }), isFromLink)) {
    tell("The browser will not store this work, so a reload loses it.");
  }
}

// A link in the address bar is opened again by a reload, so it must not outlive a change.
function forgetLink() {
  if (location.hash) history.replaceState(null, "", location.pathname);
}

function onEdit(isByUser) {
  isFromLink &&= !isByUser;
  save();
}

function open(maxLink) {
  const link = location.hash.slice(1, maxLink + 2); // still too long, if it was
  isFromLink = link !== "";
  forgetLink();
  for (const piece of recall(WORK_KEY)?.match(PIECE) ?? []) emitEvent("saved", piece);
  emitEvent("open", link);
}

async function share(link) {
  history.replaceState(null, "", `#${link}`);
  try {
    await navigator.clipboard.writeText(location.href);
    tell("The link is copied. It opens in anyone's own playground.");
  } catch {
    tell("The link is in the address bar.");
  }
}

function tell(message) {
  const toast = $(".toast");
  toast.textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (toast.textContent = ""), TOAST_MS);
}

function onClick({ target, isTrusted }) {
  // In a narrow window the results are below the editors. The shortcut leaves the typist in place.
  if (isTrusted && target.closest(".run"))
    $(".bench:not(.hidden) .answers > *").scrollIntoView({ block: "nearest" });
  if (target.closest(".theme")) {
    const isDark = !document.body.classList.contains("body--dark");
    setDark(isDark);
    remember(THEME_KEY, isDark ? "dark" : "light");
  }
  const factor = target.closest("[data-zoom]")?.dataset.zoom;
  const picture = factor && target.closest(".chart").querySelector("svg");
  if (picture) {
    const width = Math.min(Math.max(picture.getBoundingClientRect().width * factor, 100), 20000);
    picture.style.cssText = `width: ${width}px; min-width: 0; max-width: none`;
  }
}

function onKey(event) {
  const command = event.ctrlKey || event.metaKey;
  const shortcut = command && ["Enter", "."].includes(event.key);
  const step = event.target.role === "tab" && { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (shortcut) {
    $(`[aria-keyshortcuts="Control+${event.key}"]`).click();
  } else if (step) {
    const tabs = [...event.target.parentElement.children];
    const tab = tabs.at((tabs.indexOf(event.target) + step) % tabs.length);
    tab.focus();
    tab.click();
  } else return;
  event.preventDefault();
  event.stopPropagation();
}

async function start() {
  const { maxText, maxLink } = $(".playground").dataset;
  const onTooLong = () =>
    tell(`An editor holds at most ${Number(maxText).toLocaleString("en")} characters.`);
  if (recall(THEME_KEY)) setDark(recall(THEME_KEY) === "dark");
  const editors = [...document.querySelectorAll("[data-editor]")];
  const connected = new Promise((resolve) =>
    socket.connected ? resolve() : socket.once("connect", resolve),
  );
  await Promise.all(editors.map((each) => setUpEditor(each, { maxText, onEdit, onTooLong })));
  document.addEventListener("click", onClick);
  document.addEventListener("keydown", onKey, { capture: true });
  addEventListener("hashchange", () => open(Number(maxLink)));
  await connected; // events that wait for the connection may overtake each other
  setTimeout(open, 0, Number(maxLink));
}

window.playground = { save, share, tell, reveal, moveCursor };
// NiceGUI mounts the page in a module of its own, and all modules have run by this event.
document.addEventListener("DOMContentLoaded", start);
