// Builds elements. Text only ever becomes a text node, so nothing from bmsd can become markup.

export const byId = (id) => document.getElementById(id);

function present(children) {
  return children.flat(Infinity).filter((child) => child || child === 0);
}

// An attribute named --something is a CSS variable: the page's policy forbids style attributes.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('--')) {
      element.style.setProperty(name, value);
    } else if (value !== null && value !== undefined) {
      element.setAttribute(name, value);
    }
  }
  element.append(...present(children));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

function copyAttributes(target, source) {
  for (const name of target.getAttributeNames()) {
    if (!source.hasAttribute(name)) {
      target.removeAttribute(name);
    }
  }
  for (const { name, value } of source.attributes) {
    if (name === 'style') {
      target.style.cssText = value;
    } else {
      target.setAttribute(name, value);
    }
  }
}

// Alters only what differs, so that the focus, a selection and a tooltip outlive a new reading.
// It copies no listeners, so it is for elements that have none.
export function update(target, ...children) {
  const wanted = [...html('div', {}, children).childNodes];

  wanted.forEach((node, index) => {
    const old = target.childNodes[index];

    if (!old) {
      target.append(node);
    } else if (old.isEqualNode(node)) {
      return;
    } else if (node instanceof Element && node.nodeName === old.nodeName) {
      copyAttributes(old, node);
      update(old, [...node.childNodes]);
    } else {
      old.replaceWith(node);
    }
  });
  while (target.childNodes.length > wanted.length) {
    target.lastChild.remove();
  }
}

const SHAPES = {
  good: 'M3 8.5l3.2 3.2L13 4.8',
  warning: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1',
  alarm: 'M5.3 1.5h5.4l3.8 3.8v5.4l-3.8 3.8H5.3l-3.8-3.8V5.3zM8 4.8v3.9M8 11.1v.1',
  neutral: 'M8 3.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9z',
  closed: 'M1 10h14M4 9v2M12 9v2',
  open: 'M1 10h3l7.5-5M12 10h3M4 9v2M12 9v2',
};

// Each tone has a shape as well as a colour.
export function icon(name) {
  const attributes = { class: `icon ${name}`, viewBox: '0 0 16 16', 'aria-hidden': true };

  return svg('svg', attributes, svg('path', { d: SHAPES[name] }));
}

// bmsd writes keys and commands in backquotes, and links to its manual in Markdown.
export function prose(text) {
  const parts = text.replace(/\[([^\]]+)\]\([^)]+\)/g, '$1').split('`');

  return parts.map((part, index) => (index % 2 ? html('code', {}, part) : part));
}

// Takes [label, value, detail] for each, and skips what is false.
export function facts(...entries) {
  const fact = ([label, value, detail]) =>
    html('div', {},
      html('dt', {}, label),
      html('dd', {}, value, detail && html('small', {}, detail)));

  return html('dl', { class: 'facts' }, entries.filter(Boolean).map(fact));
}

export function table(headings, rows, attributes = {}) {
  return html('table', attributes,
    html('thead', {}, html('tr', {}, headings.map((text) => html('th', { scope: 'col' }, text)))),
    html('tbody', {}, rows));
}
