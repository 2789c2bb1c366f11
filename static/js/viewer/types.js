// What the viewer's parts know of each other.

/**
 * @typedef {[number, number]} Span Seconds on the viewer's axis.
 * @typedef {Record<string, string>} Colours
 *
 * @typedef {object} Mark
 * @property {number} onset
 * @property {number} offset
 * @property {string} kind
 * @property {string} tone The name of a colour.
 * @property {string} text
 * @property {number} [id]
 * @property {string} [region] Of a spike.
 * @property {boolean} [waiting] An alarm that needs a verdict.
 * @property {boolean} [evidence] It is kept to be removed, and its seizure is drawn in its place.
 * @property {boolean} [clinical] A clinical event.
 *
 * @typedef {object} Settings
 * @property {HTMLFormElement} form
 * @property {(name: string) => any} get
 * @property {(name: string) => any} kept
 * @property {(name: string, value: unknown) => void} set
 * @property {(name: string, by: number) => void} step
 * @property {number} pxPerMm
 *
 * @typedef {object} Selection
 * @property {{ onset: number, offset: number, channels: string[] } | null} span
 * @property {(doneText: string | (() => string), request: () => Promise<(() => Promise<unknown>) | void>, where: Span) => void} store
 * @property {(span: null) => void} select
 * @property {Promise<unknown>} saved Settles once every edit so far has gone out.
 * @property {(annotations: number[]) => Promise<void>} removeAll
 *
 * @typedef {object} Viewer
 * @property {HTMLElement} root
 * @property {HTMLCanvasElement} canvas
 * @property {import("./stay.js").Stay | null} stay
 * @property {Settings} settings
 * @property {Selection} selection
 * @property {{ add: (shown: string, description: string, actions: Record<string, (event: KeyboardEvent) => unknown>, repeats?: boolean) => void }} keys
 * @property {Mark[]} marks
 * @property {Promise<unknown>} allMarks Settles once those of the whole stay are there.
 * @property {number} startS
 * @property {{ startS: number, lastS: number, whole: boolean, leftOut: string, damaged: boolean } | null} shown The page on the screen.
 * @property {{ names: string[], namesInSight: string[], timeAt: (x: number) => number, namesBetween: (from: number, to: number) => string[] }} frame
 * @property {{ withAlarms: boolean }} markOptions
 * @property {(startS: number, direction?: number) => Promise<void>} goTo
 * @property {(timeS: number) => Promise<void>} goToEvent
 * @property {(text: string | null, lasting?: boolean) => void} say
 * @property {() => void} draw
 */

/**
 * @template {Element} Found
 * @param {ParentNode} root @param {string} selector @param {new () => Found} kind
 * @returns {Found}
 */
export function part(root, selector, kind) {
  const found = root.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`The page has no ${selector}.`);
  return found;
}
