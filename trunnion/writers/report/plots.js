"use strict";

// The plots, and the cursor that follows the 3D view on those that share its clock.
const plots = {
  timed: [],
  clock: null,
  time: 0,
  onSeek: () => {},

  async draw(element) {
    const { data, layout, clock, times } = JSON.parse(element.querySelector("script").textContent);
    // The buttons are listed so that none that uploads a chart is ever among them.
    const modeBarButtons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
    await Plotly.newPlot(element, data, layout, { responsive: true, displaylogo: false, modeBarButtons });
    if (clock) {
      const cursor = element.appendChild(document.createElement("div"));
      cursor.className = times ? "cursor dot" : "cursor";
      const plot = { element, cursor, clock, times, path: data[0] };
      plots.timed.push(plot);
      plots.place(plot);
      element.on("plotly_afterplot", () => plots.place(plot));
      element.on("plotly_click", ({ points: [point] }) => {
        if (!times) plots.onSeek(clock, point.x);
        else if (point.curveNumber === 0) plots.onSeek(clock, times[point.pointIndex]);
      });
    }
    element.dataset.drawn = "true";
  },

  follow(clock, time) {
    Object.assign(plots, { clock, time });
    plots.timed.forEach(plots.place);
  },

  // A line at the time, or a dot on the curve where x is another measure.
  place({ element, cursor, clock, times, path }) {
    const { xaxis, yaxis } = element._fullLayout;
    const within = (axis, pixel) => pixel >= -0.5 && pixel <= axis._length + 0.5;
    const row = times && nearest(times, plots.time);
    const x = xaxis.l2p(times ? path.x[row] ?? NaN : plots.time);
    const y = times ? yaxis.l2p(path.y[row] ?? NaN) : 0;
    cursor.hidden = clock !== plots.clock || !within(xaxis, x) || !within(yaxis, y);
    cursor.style.transform = `translate(${xaxis._offset + x}px, ${yaxis._offset + y}px)`;
    if (!times) cursor.style.height = `${yaxis._length}px`;
  },
};

// The index of the nearest of some rising values.
function nearest(values, wanted) {
  let [low, high] = [0, values.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= wanted) low = middle;
    else high = middle;
  }
  return wanted - values[low] <= values[high] - wanted ? low : high;
}
