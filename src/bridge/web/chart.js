// Line charts over one table, with a shared cursor that follows the pointer or the arrow keys.
//
// A table has `columns` and `rows`, with the time first, and `from_s`, `to_s` and `step_s`.
// A chart has a `title`, a `unit`, `decimals` and `series` of { column, label, scale }. It may
// have a `band` of two columns, values to `include` in its axis, and the `least` height of that.

import { valueTicks } from './axes.js';
import { html, svg, update } from './dom.js';
import { figure, isKnown, scaled } from './format.js';

const HEIGHT = 150;
const MARGIN = { left: 44, right: 14, top: 8, bottom: 22 };
const TICK_WIDTH = 70;

// Rows further apart than this many steps have an outage between them.
const GAP_STEPS = 2.5;

function valuesOf(table, column, scale = 1) {
  const index = table.columns.indexOf(column);

  return table.rows.map((row) => scaled(row[index], scale));
}

// The stretches of row numbers that a line may join.
function runsOf(table, values) {
  const runs = [];

  values.forEach((value, row) => {
    const isJoined = isKnown(values[row - 1]) &&
      table.rows[row][0] - table.rows[row - 1][0] <= GAP_STEPS * table.step_s;

    if (isKnown(value) && isJoined) {
      runs.at(-1).push(row);
    } else if (isKnown(value)) {
      runs.push([row]);
    }
  });
  return runs;
}

function ticksFor(chart, lists) {
  const known = [...lists.flat(), ...(chart.include ?? [])].filter(isKnown);
  const lowest = known.length > 0 ? Math.min(...known) : 0;
  const highest = known.length > 0 ? Math.max(...known) : 0;
  const padding = Math.max(0, (chart.least ?? 0) - (highest - lowest)) / 2;

  return valueTicks(lowest - padding, highest + padding);
}

const sample = (index) =>
  svg('svg', { class: 'sample', viewBox: '0 0 20 8', 'aria-hidden': true },
    svg('path', { class: `line series-${index}`, d: 'M1 4H19' }));

class Plot {
  constructor(chart, group) {
    this.chart = chart;
    this.group = group;
    this.caption = html('figcaption');
    this.picture = svg('svg', { height: HEIGHT, 'aria-hidden': true });
    this.slider = html('div', {
      class: 'plot',
      tabindex: 0,
      role: 'slider',
      'aria-label': `${chart.title} over time`,
      'aria-valuemin': 0,
    }, this.picture);
    this.element = html('figure', { class: 'card' }, this.caption, this.slider);

    this.slider.addEventListener('pointermove', (event) => this.follow(event));
    this.slider.addEventListener('pointerdown', (event) => this.follow(event));
    this.slider.addEventListener('pointerleave', () => group.moveCursor(null));
    this.slider.addEventListener('keydown', (event) => group.stepCursor(event));
    new ResizeObserver(() => this.draw()).observe(this.slider);
  }

  get width() {
    return this.slider.clientWidth - MARGIN.left - MARGIN.right;
  }

  x(timeS) {
    const { from_s: fromS, to_s: toS } = this.group.table;

    return MARGIN.left + (this.width * Math.max(timeS - fromS, 0)) / (toS - fromS);
  }

  y(value) {
    const share = (value - this.ticks[0].at) / (this.ticks.at(-1).at - this.ticks[0].at);

    return HEIGHT - MARGIN.bottom - share * (HEIGHT - MARGIN.top - MARGIN.bottom);
  }

  follow(event) {
    const x = event.clientX - this.slider.getBoundingClientRect().left;
    const distances = (this.group.table?.rows ?? []).map((row) => Math.abs(this.x(row[0]) - x));

    this.group.moveCursor(distances.indexOf(Math.min(...distances)));
  }

  points(run, values) {
    const { rows } = this.group.table;

    return run.map((row) => `${this.x(rows[row][0]).toFixed(1)} ${this.y(values[row]).toFixed(1)}`);
  }

  grid() {
    const { table, axis } = this.group;
    const times = axis.ticks(table.from_s, table.to_s, this.width / TICK_WIDTH);
    const fits = (tick) => this.x(tick.at) + 3.5 * tick.label.length <= this.slider.clientWidth;

    return svg('g', { class: 'grid' },
      this.ticks.map(({ at, label }) => [
        svg('path', {
          class: at === 0 ? 'zero' : null,
          d: `M${MARGIN.left} ${Math.round(this.y(at)) + 0.5}h${this.width}`,
        }),
        svg('text', { x: MARGIN.left - 7, y: this.y(at) + 4, 'text-anchor': 'end' }, label),
      ]),
      times.filter(fits).map(({ at, label }) =>
        svg('text', { x: this.x(at), y: HEIGHT - 4, 'text-anchor': 'middle' }, label)));
  }

  band([lows, highs]) {
    const outline = (run) => [...this.points(run, highs), ...this.points(run, lows).reverse()];
    const shapes = runsOf(this.group.table, lows).map((run) => `M${outline(run).join('L')}Z`);

    return svg('path', { class: 'band', d: shapes.join('') });
  }

  // The h0 makes a dot of a row that stands alone.
  line({ values }, index) {
    const pieces = runsOf(this.group.table, values).map((run) => this.points(run, values));

    return svg('path', {
      class: `line series-${index}`,
      d: pieces.map((points) => `M${points.join('L')}h0`).join(''),
    });
  }

  draw() {
    const { chart, group: { table } } = this;

    this.cursor = null;
    if (!table || this.width <= 0) {
      update(this.picture);
      update(this.caption, html('h2', {}, chart.title));
      return;
    }

    const has = (column) => table.columns.includes(column);

    this.edges = (chart.band ?? []).filter(has)
      .map((column) => valuesOf(table, column, chart.series[0].scale));
    this.series = chart.series.filter(({ column }) => has(column))
      .map((series) => ({ ...series, values: valuesOf(table, series.column, series.scale) }));
    this.ticks = ticksFor(chart, [...this.edges, ...this.series.map(({ values }) => values)]);
    this.cursor = svg('path', { class: 'cursor' });

    this.picture.replaceChildren(
      this.grid(),
      ...(this.edges.length > 0 ? [this.band(this.edges)] : []),
      ...this.series.map((series, index) => this.line(series, index)).reverse(),
      this.cursor);
    this.drawCursor();
  }

  // The value at a row; without one, the lowest and the highest.
  reading(values, row) {
    const { decimals, unit } = this.chart;
    const known = [...values, ...this.edges.flat()].filter(isKnown);

    if (row !== null || known.length === 0) {
      return figure(values[row], decimals, unit);
    }

    const [lowest, highest] = [Math.min(...known), Math.max(...known)];
    const from = lowest < highest ? `${figure(lowest, decimals)} to ` : '';

    return from + figure(highest, decimals, unit);
  }

  drawCursor() {
    if (!this.cursor) {
      return;
    }

    const { chart, group: { table, axis, cursor } } = this;
    const last = table.rows.length - 1;
    const row = cursor ?? (axis.restsAtEnd ? last : null);
    const timeS = table.rows[row]?.[0];
    const when = isKnown(timeS) ? axis.describe(timeS) : axis.describeAll(table);
    const legend = this.series.map(({ label, values }, index) =>
      html('span', { class: 'key' },
        label && [sample(index), `${label} `],
        html('b', {}, this.reading(values, row))));

    update(this.caption,
      html('h2', {}, chart.title),
      html('span', { class: 'when' }, when),
      html('p', {}, legend));
    this.cursor.setAttribute('d',
      cursor === null ? '' : `M${this.x(timeS)} ${MARGIN.top}V${HEIGHT - MARGIN.bottom}`);
    this.slider.setAttribute('aria-valuemax', Math.max(last, 0));
    this.slider.setAttribute('aria-valuenow', row ?? Math.max(last, 0));
    this.slider.setAttribute('aria-valuetext',
      [when, ...legend.map((key) => key.textContent)].join(', '));
  }
}

export class ChartGroup {
  constructor(container, charts, axis) {
    this.axis = axis;
    this.table = null;
    this.cursor = null;
    this.plots = charts.map((chart) => new Plot(chart, this));
    container.append(...this.plots.map((plot) => plot.element));
  }

  // null empties the charts.
  show(table) {
    this.table = table;
    this.cursor = this.cursor < (table?.rows.length ?? 0) ? this.cursor : null;
    this.plots.forEach((plot) => plot.draw());
  }

  moveCursor(row) {
    const last = (this.table?.rows.length ?? 0) - 1;

    this.cursor = row === null || last < 0 ? null : Math.min(Math.max(row, 0), last);
    this.plots.forEach((plot) => plot.drawCursor());
  }

  stepCursor(event) {
    const count = this.table?.rows.length ?? 0;
    const steps = {
      ArrowLeft: -1,
      ArrowRight: 1,
      PageDown: -20,
      PageUp: 20,
      Home: -count,
      End: count,
    };

    if (event.key in steps) {
      event.preventDefault();
      this.moveCursor((this.cursor ?? count - 1) + steps[event.key]);
    }
  }
}
