// Changes a page into its newer version in place, so that focus, selection and open details stay.

const OF_THE_BROWSER = new Set(["open", "aria-invalid"]); // attributes that the service does not know

export function morphChildren(current, newer) {
  const byId = new Map([...current.children].filter((each) => each.id).map((each) => [each.id, each]));
  const kept = new Set([...newer.children].map((each) => each.id));
  for (const [id, child] of byId) {
    if (!kept.has(id)) child.remove();
  }
  let place = current.firstChild;
  for (const wanted of [...newer.childNodes]) {
    const match = wanted.id ? byId.get(wanted.id) : alike(place, wanted);
    if (!match) {
      current.insertBefore(wanted, place);
      continue;
    }
    // What lies between is moved or dropped, and not the match, which may hold the focus.
    while (place && place !== match && place.compareDocumentPosition(match) & Node.DOCUMENT_POSITION_FOLLOWING) {
      const passed = place;
      place = place.nextSibling;
      passed.remove();
    }
    if (place === match) place = place.nextSibling;
    else current.insertBefore(match, place);
    morph(match, wanted);
  }
  while (place) {
    const spare = place;
    place = place.nextSibling;
    spare.remove();
  }
}

function alike(node, wanted) {
  return node && !node.id && node.nodeName === wanted.nodeName ? node : null;
}

function morph(current, newer) {
  if (current.nodeType !== Node.ELEMENT_NODE) {
    changeText(current, newer.data);
  } else if (!current.hasAttribute("data-keep") && !current.isEqualNode(newer)) {
    for (const name of current.getAttributeNames()) {
      if (!newer.hasAttribute(name) && !OF_THE_BROWSER.has(name)) current.removeAttribute(name);
    }
    for (const { name, value } of newer.attributes) {
      if (current.getAttribute(name) !== value) current.setAttribute(name, value);
    }
    // A part whose new content is still being worked out keeps the old, which its style dims.
    if (!newer.hasAttribute("data-pending")) morphChildren(current, newer);
  }
}

// Only the part that differs is replaced, so a selection in the rest of the text stays.
function changeText(node, text) {
  const old = node.data;
  if (old === text) return;
  const shorter = Math.min(old.length, text.length);
  let start = 0;
  let end = 0;
  while (start < shorter && old[start] === text[start]) start++;
  while (end < shorter - start && old.at(-1 - end) === text.at(-1 - end)) end++;
  node.replaceData(start, old.length - start - end, text.slice(start, text.length - end));
}
