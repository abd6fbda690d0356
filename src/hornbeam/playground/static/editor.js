// Adds to NiceGUI's CodeMirror what its Python side cannot express.

import {
  EditorState,
  EditorView,
  StateEffect,
  isolateHistory,
  placeholder,
} from "nicegui-codemirror";
import { languageOf } from "./languages.js";

const PLACEHOLDERS = {
  rules: "path(X, Y) :- edge(X, Y).",
  facts: "Facts go here, as in edge(1, 2).",
  bril: "@main { }",
};
const views = {};

export async function setUpEditor(element, { maxText, onEdit, onTooLong }) {
  const name = element.dataset.editor;
  const component = getElement(element);
  const view = (views[name] = await component.editorPromise);
  const extensions = [
    languageOf(name),
    placeholder(PLACEHOLDERS[name]),
    EditorView.contentAttributes.of({ "aria-label": element.dataset.label }),
    EditorView.updateListener.of((update) => update.docChanged && onEdit(component.emitting)),
    // The component is not `emitting` while it takes a text from the server. That undoes alone.
    EditorState.transactionExtender.of(() =>
      component.emitting ? null : { annotations: isolateHistory.of("full") },
    ),
    EditorState.transactionFilter.of((change) => {
      if (change.newDoc.length <= maxText) return change;
      onTooLong();
      return [];
    }),
  ];
  // editor.css takes the place of a theme.
  view.dispatch({
    effects: [component.themeConfig.reconfigure([]), StateEffect.appendConfig.of(extensions)],
  });
  view.setTabFocusMode(true); // Tab leaves the editor, and Ctrl+] indents
}

export function texts() {
  return Object.fromEntries(
    Object.entries(views).map(([name, view]) => [name, view.state.doc.toString()]),
  );
}

// It scrolls the editor alone. In a narrow window, the page must stay on what was clicked.
export function reveal(name, offset) {
  const view = views[name];
  const line = view.lineBlockAt(Math.min(offset, view.state.doc.length));
  const { scrollTop, clientHeight } = view.scrollDOM;
  if (line.top < scrollTop || line.bottom + 2 * view.defaultLineHeight > scrollTop + clientHeight) {
    view.scrollDOM.scrollTop = line.top - clientHeight / 3;
  }
}

export function moveCursor(name, offset) {
  const view = views[name];
  view.dispatch({
    selection: { anchor: Math.min(offset, view.state.doc.length) },
    scrollIntoView: true,
  });
  view.focus();
}
