// Keeps the work in the browser. A tab has its own, and a new tab starts from the latest of all.

export function recall(key) {
  try {
    return sessionStorage.getItem(key) ?? localStorage.getItem(key);
  } catch {
    return null; // the user has turned storage off
  }
}

export function remember(key, text, isForThisTabOnly = false) {
  try {
    sessionStorage.setItem(key, text);
    if (!isForThisTabOnly) localStorage.setItem(key, text);
    return true;
  } catch {
    return false;
  }
}
