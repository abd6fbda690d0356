"""The browser's own controls, which are light and need no help to work with a keyboard."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from nicegui import ui

from hornbeam.playground.work import MAX_SETTING

Action = Callable[[], object]
TextAction = Callable[[str], object]

_SEND_VALUE = "(event) => emit(event.target.value)"


class Tag(ui.element):
    """An HTML element whose text is never markup. `aria_label=` sets `aria-label`."""

    def __init__(self, name: str, classes: str = "", text: str = "", **attributes: Any) -> None:
        super().__init__(name)
        self.classes(classes)
        self.say(text)
        self.set(**attributes)

    # The browser renders the whole page again after any update, so send none in vain.

    def say(self, text: str) -> None:
        if self._text != (shown := text.encode(errors="backslashreplace").decode() or None):
            self._text = shown
            self.update()

    def set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            if self.props.get(name := name.replace("_", "-")) != value:
                self.props[name] = value
                self.update()

    def call(self, code: str, *values: object) -> None:
        """Run JavaScript in which `it` is this element, and `{}` stands for each value."""
        body = code.format(*map(json.dumps, values))
        self.client.run_javascript(f"{{ const it = getHtmlElement({self.id}); if (it) {body}; }}")

    def focus(self) -> None:
        self.call("it.focus()")


def prose(name: str, classes: str, text: str) -> None:
    """Show a message, with what it has in backquotes as code."""
    with Tag(name, classes):
        for index, part in enumerate(text.split("`") if text.count("`") % 2 == 0 else [text]):
            Tag("code" if index % 2 else "span", text=part)


class Button(Tag):
    def __init__(self, text: str, action: Action | None, classes: str = "", **more: Any) -> None:
        super().__init__("button", classes, text, type="button", **more)
        if action:
            self.on("click", lambda: action(), args=[])

    def enable(self, is_enabled: bool) -> None:
        """Unlike `disabled`, this leaves the focus where it is. The action must be harmless."""
        self.set(aria_disabled=not is_enabled)


def icon_button(icon: str, label: str, action: Action | None) -> Button:
    return Button("", action, "button icon", data_icon=icon, aria_label=label, title=label)


class _Valued(Tag):
    def show(self, value: object) -> None:
        """Were the value a property, Vue would put it back in the midst of typing."""
        self.call("it.value = {}", str(value))


class Field(_Valued):
    def __init__(self, label: str, classes: str = "", **attributes: Any) -> None:
        fixed: dict[str, Any] = {
            "autocomplete": "off",
            "spellcheck": False,
            "maxlength": MAX_SETTING,
        }
        super().__init__("input", f"field {classes}", aria_label=label, **fixed, **attributes)

    def on_input(self, action: TextAction, throttle: float = 0) -> None:
        self.on("input", lambda e: action(e.args), js_handler=_SEND_VALUE, throttle=throttle)

    def on_change(self, action: TextAction) -> None:
        self.on("change", lambda event: action(event.args), js_handler=_SEND_VALUE)


class Choice(_Valued):
    def __init__(self, label: str, action: TextAction, options: Mapping[str, str] = {}) -> None:
        super().__init__("select", "field", aria_label=label)
        self.on("change", lambda event: action(event.args), js_handler=_SEND_VALUE)
        self._options: Mapping[str, str] = {}
        self.offer(options)

    def offer(self, options: Mapping[str, str]) -> None:
        if list(options.items()) != list(self._options.items()):
            self._options = options
            with self.clear():
                for value, text in options.items():
                    Tag("option", text=text, value=value)


def captioned(caption: str) -> Tag:
    """Return a container that puts a caption before the control in it."""
    with Tag("label", "captioned") as label:
        Tag("span", "caption", caption)
    return label


class Tabs(Tag):
    """page.js gives them the arrow keys."""

    def __init__(self, label: str, titles: Mapping[str, str], action: TextAction) -> None:
        super().__init__("div", "tabs", role="tablist", aria_label=label)
        with self:
            self._tabs = {key: self._tab(key, title, action) for key, title in titles.items()}

    def _tab(self, key: str, title: str, action: TextAction) -> Button:
        return Button(title, lambda: action(key), "tab", role="tab")

    def select(self, chosen: str) -> None:
        for key, tab in self._tabs.items():
            tab.set(aria_selected=key == chosen, tabindex=0 if key == chosen else -1)
