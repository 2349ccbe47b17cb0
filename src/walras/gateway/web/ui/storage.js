// Browser storage, which a private window may refuse. The page then works until it is reloaded.

function shelf(name) {
  return {
    get(key) {
      try {
        return JSON.parse(window[name].getItem(`walras.${key}`));
      } catch {
        return null;
      }
    },
    set(key, value) {
      try {
        window[name].setItem(`walras.${key}`, JSON.stringify(value));
      } catch {
        // Full or forbidden.
      }
    },
  };
}

export const lasting = shelf("localStorage");
export const thisTab = shelf("sessionStorage");

/** A value after the address's `#`, which is then wiped so that a projector does not show it. */
export function takeFromAddress(name) {
  const values = new URLSearchParams(location.hash.slice(1));
  const value = values.get(name);
  if (value !== null) {
    values.delete(name);
    history.replaceState(null, "", `${location.pathname}#${values}`.replace(/#$/, ""));
  }
  return value;
}
