"""What a page has sent to its kernel and not yet seen handled, so that tests can wait for it.

`COHOT_LAG=300` holds each of those messages back by 300 ms. A test that then fails has a race.
"""

import os

_WATCH = """(lag) => {
  const open = new Set();
  window.unhandled = () => open.size;
  let held = null;
  window.holdMessages = () => (held = []);
  window.releaseMessages = () => {
    for (const send of held) send();
    held = null;
  };
  const head = (data) =>
    typeof data === "string" ? data.slice(0, 4000) : new TextDecoder().decode(data.slice(0, 4000));
  window.WebSocket = class extends WebSocket {
    constructor(...given) {
      super(...given);
      this.addEventListener("close", () => open.clear());
      this.addEventListener("message", ({ data }) => {
        const text = data instanceof Blob ? "" : head(data);
        const state = /"execution_state": ?"(\\w+)"/.exec(text)?.[1];
        if (state === "idle") for (const id of open) if (text.includes(`"${id}"`)) open.delete(id);
        if (/starting|dead/.test(state)) open.clear();
      });
    }
    send(data) {
      const text = head(data);
      if (!text.includes('"msg_type":"comm_msg"')) return super.send(data);
      // The evidence goes on behind a finished picture.
      if (!text.includes('"kind":"evidence"')) open.add(/"msg_id":"([^"]+)"/.exec(text)[1]);
      if (held) held.push(() => super.send(data));
      else if (lag) setTimeout(() => super.send(data), lag);
      else super.send(data);
    }
  };
}"""


def watch(context):
    context.add_init_script(f"({_WATCH})({int(os.environ.get('COHOT_LAG', 0))})")


def is_quiet(page):
    return not page.evaluate("window.unhandled()")


def wait_until_quiet(page):
    page.wait_for_function("() => !window.unhandled()")
