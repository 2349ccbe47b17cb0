// A view is a function from state to a tree of `h` nodes, and `mount` keeps the page equal to it.
// A string only ever becomes a text node, so no name or headline can be read as markup.

const SVG = "http://www.w3.org/2000/svg";
const TEXT = "#text";
const LIVE_PROPERTIES = ["value", "checked"];
const REFRESH_MS = 100;

class Sketch {
  element = null;

  constructor(selector, props, children) {
    this.selector = selector;
    this.props = props;
    this.children = children;
  }
}

/**
 * Describe an element, as in `h("td.number", { title }, "12")`. Empty children are left out.
 * Props are attributes and `on…` handlers, and also `key` (its identity among its siblings),
 * `vars` (CSS variables) and `mounted` (called once with the element).
 */
export function h(selector, ...rest) {
  const props = rest[0]?.constructor === Object ? rest.shift() : {};
  return new Sketch(selector, props, gather(rest, []));
}

function gather(children, sketches) {
  for (const child of children) {
    if (child instanceof Sketch) sketches.push(child);
    else if (Array.isArray(child)) gather(child, sketches);
    else if (child || child === 0) sketches.push(new Sketch(TEXT, { text: child }, []));
  }
  return sketches;
}

let paint = () => {};
let requested = false;

/** Show `view()` in `root`. It is drawn ten times a second, however fast the markets move. */
export function mount(root, view) {
  let shown = [];
  paint = () => {
    requested = false;
    const wanted = h("", view()).children;
    patchChildren(root, shown, wanted);
    shown = wanted;
  };
  root.replaceChildren();
  setInterval(redraw, REFRESH_MS);
  paint();
}

/** Show content that never changes. */
export function mountOnce(root, content) {
  root.replaceChildren();
  patchChildren(root, [], h("", content).children);
}

/** Draw in the next frame, for a change that should not wait. */
export function redraw() {
  if (!requested) requestAnimationFrame(paint);
  requested = true;
}

function patchChildren(parent, before, after) {
  const isAlike = ({ selector, props }, index) =>
    selector === before[index].selector && props.key === before[index].props.key;
  if (before.length === after.length && after.every(isAlike)) {
    after.forEach((sketch, index) => patch(parent, before[index], sketch));
  } else {
    rearrange(parent, before, after);
  }
}

function rearrange(parent, before, after) {
  const unused = byIdentity(before);
  for (const [identity, sketch] of byIdentity(after)) {
    patch(parent, unused.get(identity), sketch);
    unused.delete(identity);
  }
  for (const sketch of unused.values()) sketch.element.remove();
  let next = parent.firstChild;
  for (const { element } of after) {
    if (element === next) next = next.nextSibling;
    else parent.insertBefore(element, next);
  }
}

function byIdentity(sketches) {
  const found = new Map();
  const counts = new Map();
  for (const sketch of sketches) {
    const kind = `${sketch.selector} ${sketch.props.key}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    found.set(`${kind} ${counts.get(kind)}`, sketch);
  }
  return found;
}

function patch(parent, old, sketch) {
  const { props } = sketch;
  const element = (sketch.element = old?.element ?? create(parent, sketch.selector));
  if (sketch.selector === TEXT) {
    if (props.text !== old?.props.text) element.data = props.text;
    return;
  }
  const before = old?.props ?? {};
  for (const name in before) if (!(name in props)) setProp(sketch, name, undefined);
  for (const name in props) if (props[name] !== before[name]) setProp(sketch, name, props[name]);
  patchChildren(element, old?.children ?? [], sketch.children);
  for (const name of LIVE_PROPERTIES) {
    if (name in props && element[name] !== props[name]) element[name] = props[name];
  }
  if (!old) props.mounted?.(element);
}

function create(parent, selector) {
  if (selector === TEXT) return document.createTextNode("");
  const [tag, ...classes] = selector.split(".");
  const inSvg = tag === "svg" || parent.namespaceURI === SVG;
  const element = inSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  return element;
}

function setProp({ element, selector }, name, value) {
  if (name === "key" || name === "mounted" || LIVE_PROPERTIES.includes(name)) return;
  if (name.startsWith("on")) {
    element[name] = value && ((event) => (value(event), redraw()));
  } else if (name === "vars") {
    for (const [variable, text] of Object.entries(value ?? {})) {
      const property = `--${variable}`;
      if (element.style.getPropertyValue(property) !== String(text))
        element.style.setProperty(property, text);
    }
  } else if (name === "class") {
    element.setAttribute(name, [...selector.split(".").slice(1), value || ""].join(" "));
  } else if (value == null || (value === false && !name.startsWith("aria-"))) {
    element.removeAttribute(name);
  } else {
    element.setAttribute(name, value);
  }
}
