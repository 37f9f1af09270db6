/** The entry point of a saved page. A notebook loads none of this folder. */

import { mount } from "../widget";
import { followAddress } from "./address";
import { type Saved, savedModel } from "./model";

/** Draws a page that `save_html` wrote. `prefix` tells its state apart from others' in the address. */
export async function show(el: HTMLElement, state: Saved, prefix = ""): Promise<void> {
  let remember: (() => void) | undefined;
  const { view } = mount(await savedModel(state), el, () => remember?.());
  remember = await followAddress(view, prefix);
}
