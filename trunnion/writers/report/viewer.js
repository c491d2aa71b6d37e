"use strict";

// What the 3D view shows, and its controls. Every frame is a computed pose: nothing is interpolated.

const DEGREE = Math.PI / 180;
const STEEPEST = 89.9 * DEGREE;
// The azimuth and elevation of each view, by the axis that is upright or points down.
const VIEWS = {
  x: { iso: [118, 20], xy: [90, 0], xz: [0, 0], yz: [-90, 89.9] },
  y: { iso: [28, 20], xy: [0, 0], xz: [0, 89.9], yz: [90, 0] },
  z: { iso: [-62, 24], xy: [-90, 89.9], xz: [-90, 0], yz: [0, 0] },
};
const byId = (id) => document.getElementById(id);

function unpacked(text, Kind) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Kind(bytes.buffer);
}

function unpackedMesh(mesh) {
  const [vertices, edges] = [unpacked(mesh.vertices, Float32Array), unpacked(mesh.edges, Float32Array)];
  return { ...mesh, vertices, edges, faces: unpacked(mesh.faces, mesh.wide ? Uint32Array : Uint16Array) };
}

class Viewer {
  constructor({ parts, overlaps, runs, axes }) {
    const labels = document.querySelectorAll("#parts label");
    this.parts = parts.map((part, index) => ({ ...unpackedMesh(part), label: labels[index], tick: labels[index].control }));
    this.overlaps = overlaps.map((found) => ({ ...found, mesh: found.mesh && unpackedMesh(found.mesh) }));
    this.runs = runs.map((run) => ({ ...run, times: unpacked(run.times, Float64Array), poses: run.poses.map((track) => unpacked(track, Float32Array)) }));
    // A run of a machine that is made to other sizes has meshes of its own for the parts that differ.
    for (const run of this.runs) run.parts = this.parts.map((part, index) => (run.meshes[index] ? { ...part, ...unpackedMesh(run.meshes[index]) } : part));
    Object.assign(this, { axes, run: this.runs[0], frame: 0, playing: false, work: Promise.resolve() });
    this.box = this.sweptBox();
    this.view = this.named("iso");
    const webgl = document.createElement("canvas").getContext("webgl");
    this.painter = new (webgl ? Shaded : Outlined)(byId("stage"), this);
    if (!webgl) byId("hint").textContent = "This browser has no WebGL, so only sharp edges are drawn. The arrow keys turn them.";
  }

  get time() {
    return this.run.times[this.frame];
  }

  pose(body, run = this.run, frame = this.frame) {
    if (body === null) return AT_REST;
    const first = run.poses[body].length > 12 ? 12 * frame : 0;
    return run.poses[body].subarray(first, first + 12);
  }

  named(view) {
    const [azimuth, elevation] = VIEWS[this.axes[2].at(-1)][view].map((angle) => angle * DEGREE);
    return { azimuth, elevation, zoom: 1, centre: XYZ.map((i) => (this.box[0][i] + this.box[1][i]) / 2) };
  }

  // A box that holds every part through every run, from some of the frames.
  sweptBox() {
    const [low, high] = [XYZ.map(() => Infinity), XYZ.map(() => -Infinity)];
    for (const { body, vertices } of this.parts) {
      for (const run of this.runs) {
        const last = run.poses[body].length / 12 - 1;
        const frames = new Set(Array.from({ length: 38 }, (_, n) => Math.round((last * n) / 37)));
        for (const pose of [...frames].map((frame) => this.pose(body, run, frame))) {
          for (let v = 0; v < vertices.length; v += 3) {
            for (let i = 0; i < 3; i++) {
              const at = pose[4 * i] * vertices[v] + pose[4 * i + 1] * vertices[v + 1] + pose[4 * i + 2] * vertices[v + 2] + pose[4 * i + 3];
              if (at < low[i]) low[i] = at;
              if (at > high[i]) high[i] = at;
            }
          }
        }
      }
    }
    const margin = 0.02 * Math.max(...XYZ.map((i) => high[i] - low[i]));
    return [low.map((end) => end - margin), high.map((end) => end + margin)];
  }

  // The shown parts, gathered so that a large assembly takes few traces; and the overlaps of this moment.
  pieces() {
    const clear = byId("see-through").checked;
    const pieces = new Map();
    for (const part of this.run.parts.filter(({ tick }) => tick.checked)) {
      const { body, colour, marked } = part;
      const key = [body, colour, marked].join();
      const edge = marked ? RED : clear ? "#8793a0" : "#1d2733";
      if (!pieces.has(key)) pieces.set(key, { body, colour, edge, opacity: clear ? 0.16 : 1, meshes: [] });
      pieces.get(key).meshes.push(part);
    }
    const meshes = this.presentOverlaps().map(({ mesh }) => mesh).filter(Boolean);
    return [...pieces.values(), ...(meshes.length ? [{ body: null, colour: RED, edge: RED, opacity: 1, meshes }] : [])];
  }

  // Each has a place only at its own moment.
  presentOverlaps() {
    const now = ({ t, clock }) => this.run.clock === clock && (!this.run.moves || (t ?? 0) === this.time);
    return this.playing ? [] : this.overlaps.filter(now);
  }

  rings() {
    return this.presentOverlaps().map(({ place }) => place).filter(Boolean);
  }

  point(part) {
    byId("pointed").textContent = part?.label ? `${part.label.querySelector("span").textContent} (${part.label.title})` : "";
  }

  // Drawing is done in turn, since plotly cannot start one while another is under way.
  paint(how) {
    this.work = this.work.catch(console.error).then(() => {
      const overlaps = [this.run.clock, ...this.presentOverlaps().map((found) => this.overlaps.indexOf(found))].join();
      const changed = overlaps !== this.drawnOverlaps;
      this.drawnOverlaps = overlaps;
      return changed && how !== "draw" ? this.painter.draw().then(() => this.painter[how]()) : this.painter[how]();
    });
    return this.work;
  }

  show(frame) {
    this.frame = frame;
    const time = `t = ${Number(this.time.toPrecision(5))} s`;
    if (byId("frame")) {
      Object.assign(byId("frame"), { max: this.run.times.length - 1, value: frame, ariaValueText: time });
      byId("time").textContent = time;
      byId("moment").textContent = `The solids at ${time} of the ${this.run.clock}.`;
      plots.follow(this.run.clock, this.time);
    }
    return this.paint("move");
  }

  seek(time, run = this.run) {
    this.pause();
    if (run !== this.run) this.choose(run);
    this.show(nearest(run.times, time));
    return this.paint("settle");
  }

  choose(run) {
    Object.assign(this, { run, frame: 0 });
    if (!byId("run")) return;
    byId("run").selectedIndex = this.runs.indexOf(run);
    const usual = run.times.at(-1) / run.seconds;
    const options = [0.1, 0.25, 0.5, 1, 2, 4].map((factor) => new Option(`${Number((factor * usual).toPrecision(2))}× real time`, factor * usual, false, factor === 1));
    byId("speed").replaceChildren(...options);
  }

  async play() {
    const token = (this.playing = {});
    byId("play").textContent = "Pause";
    let [time, before] = [this.time, await new Promise(requestAnimationFrame)];
    while (this.playing === token) {
      const now = await new Promise(requestAnimationFrame);
      if (this.playing !== token) break;
      time = (time + (Math.min(now - before, 250) / 1000) * byId("speed").value) % (this.run.times.at(-1) || 1);
      before = now;
      await this.show(nearest(this.run.times, time));
    }
  }

  pause() {
    this.playing = false;
    if (byId("play")) byId("play").textContent = "Play";
  }

  turn(right, up, factor) {
    const { azimuth, elevation, zoom, centre } = this.painter.direction();
    const raised = Math.max(-STEEPEST, Math.min(STEEPEST, elevation + up * DEGREE));
    this.view = { azimuth: azimuth + right * DEGREE, elevation: raised, zoom: zoom * factor, centre };
    this.paint("look");
  }

  async showOverlap({ t, clock }) {
    byId("see-through").checked = true;
    this.drawnOverlaps = undefined;
    await this.seek(t ?? 0, this.runs.find((run) => run.clock === clock));
  }

  closeIn({ place, size }) {
    if (!place) return;
    const whole = Math.hypot(...XYZ.map((i) => this.box[1][i] - this.box[0][i]));
    this.view = { ...this.painter.direction(), centre: place, zoom: Math.min(Math.max(whole / (3 * size), 1), 30) };
    this.paint("look");
  }

  async start() {
    this.choose(this.run);
    await (this.overlaps.some(({ allowed }) => !allowed) ? this.showOverlap(this.overlaps[0]) : this.seek(0));
    this.listen();
    byId("stage").dataset.drawn = "true";
  }

  listen() {
    const on = (selector, event, act) =>
      document.querySelectorAll(selector).forEach((element, index) => element.addEventListener(event, (what) => act(element, index, what)));
    on("#play", "click", () => (this.playing ? this.seek(this.time) : this.play()));
    on("#frame", "input", (slider) => this.seek(this.run.times[slider.value]));
    on("#run", "change", (menu) => this.seek(0, this.runs[menu.selectedIndex]));
    on("#see-through, #parts input", "change", () => this.paint("draw"));
    on("#all-parts", "change", (all) => {
      this.parts.forEach(({ tick }) => (tick.checked = all.checked));
      this.paint("draw");
    });
    on("[data-zoom]", "click", (button) => this.turn(0, 0, Number(button.dataset.zoom)));
    on("[data-view]", "click", (button) => {
      this.view = this.named(button.dataset.view);
      this.paint("look");
    });
    on("#overlaps button", "click", (_, index) => {
      this.showOverlap(this.overlaps[index]);
      this.closeIn(this.overlaps[index]);
      byId("stage").scrollIntoView({ block: "nearest" });
    });
    const keys = { ArrowLeft: [15, 0, 1], ArrowRight: [-15, 0, 1], ArrowUp: [0, -15, 1], ArrowDown: [0, 15, 1], "+": [0, 0, 1.25], "=": [0, 0, 1.25], "-": [0, 0, 0.8] };
    on("#stage", "keydown", (_, __, event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.turn(...keys[event.key]);
    });
    // The wheel scrolls the page until the view has been clicked.
    const stage = byId("stage");
    stage.addEventListener("pointerdown", () => stage.focus({ preventScroll: true }), true);
    stage.addEventListener("wheel", (event) => document.activeElement === stage || event.stopPropagation(), { capture: true, passive: true });
    plots.onSeek = (clock, time) => {
      const run = this.runs.find((each) => each.clock === clock && each.moves);
      if (run) this.seek(time, run);
    };
  }
}
