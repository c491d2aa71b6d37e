"use strict";

// Two ways to draw the solids with plotly: shaded, with WebGL, and as outlines without it.
// Each has draw(), for a change in what is shown; move(), for a new frame; and look(), for a new direction or zoom.
// A piece is a set of meshes drawn alike and moved together. A pose is the top three rows of a 4x4 matrix.

const RED = "#e01414";
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1d2733" };
const AT_REST = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0];
const EYE_DISTANCE = 60; // far enough that zooming in cuts nothing off
const XYZ = [0, 1, 2];

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const placed = (pose, point) => XYZ.map((i) => pose[4 * i] * point[0] + pose[4 * i + 1] * point[1] + pose[4 * i + 2] * point[2] + pose[4 * i + 3]);

// The directions towards the eye, to its right and above it.
function eyeFrame({ azimuth, elevation }) {
  const [ca, sa, ce, se] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(elevation), Math.sin(elevation)];
  return { eye: [ca * ce, sa * ce, se], right: [-sa, ca, 0], up: [-ca * se, -sa * se, ce] };
}

// Several arrays of points as columns x, y and z; with `pairs`, a gap follows each second point.
function columns(arrays, pose, pairs = false) {
  const [x, y, z] = [[], [], []];
  for (const points of arrays) {
    for (let i = 0; i < points.length; i += 3) {
      const at = placed(pose, [points[i], points[i + 1], points[i + 2]]);
      x.push(at[0]), y.push(at[1]), z.push(at[2]);
      if (pairs && i % 6) x.push(null), y.push(null), z.push(null);
    }
  }
  return { x, y, z };
}

function triangles(meshes) {
  const [i, j, k] = [[], [], []];
  let first = 0;
  for (const { faces, vertices } of meshes) {
    for (let f = 0; f < faces.length; f += 3) i.push(first + faces[f]), j.push(first + faces[f + 1]), k.push(first + faces[f + 2]);
    first += vertices.length / 3;
  }
  return { i, j, k };
}

// The product of two 4x4 matrices, stored by columns as WebGL has them.
function product(a, b) {
  return Array.from({ length: 16 }, (_, n) => {
    const [row, column] = [n % 4, n - (n % 4)];
    return a[row] * b[column] + a[row + 4] * b[column + 1] + a[row + 8] * b[column + 2] + a[row + 12] * b[column + 3];
  });
}

class Shaded {
  constructor(stage, state) {
    Object.assign(this, { stage, state, owners: [], rigid: true });
  }

  get scene() {
    return this.stage._fullLayout.scene._scene;
  }

  async draw() {
    const { state, stage } = this;
    const first = !stage.data;
    const data = [];
    this.owners = [];
    for (const piece of state.pieces()) {
      const pose = this.rigid ? AT_REST : state.pose(piece.body);
      const common = { showlegend: false, hoverinfo: "skip" };
      const lighting = { ambient: 0.55, diffuse: 0.5, specular: 0, vertexnormalsepsilon: 0, facenormalsepsilon: 0 };
      const surface = { ...columns(piece.meshes.map((mesh) => mesh.vertices), pose), ...triangles(piece.meshes) };
      const edges = columns(piece.meshes.map((mesh) => mesh.edges), pose, true);
      data.push({ ...common, ...surface, type: "mesh3d", color: piece.colour, opacity: piece.opacity, lighting, hoverinfo: "none" });
      data.push({ ...common, ...edges, type: "scatter3d", mode: "lines", line: { color: piece.edge, width: 2 } });
      this.owners.push(piece, piece);
    }
    const marker = { color: RED, symbol: "circle-open", size: 8 };
    data.push({ type: "scatter3d", mode: "markers", marker, showlegend: false, hoverinfo: "skip", ...columns(state.rings(), AT_REST) });
    // Unseen corners keep the scene alive when every part is hidden.
    data.push({ type: "scatter3d", mode: "none", showlegend: false, hoverinfo: "skip", ...columns(state.box, AT_REST) });

    const view = first ? this.view() : { camera: this.scene.getCamera(), aspectratio: this.scene.glplot.getAspectratio() };
    const layout = { scene: { ...this.axes(), ...view, aspectmode: "manual", dragmode: "turntable" }, font: FONT, margin: { l: 0, r: 0, t: 0, b: 0 } };
    const plotGlPixelRatio = Math.min(Math.max(devicePixelRatio, 1), 2);
    await Plotly.react(stage, data, layout, { responsive: true, displayModeBar: false, scrollZoom: true, plotGlPixelRatio });
    this.scene.camera.translateSpeed = 2 / EYE_DISTANCE; // so that a pan keeps pace with the pointer
    if (first) {
      // plotly's camera coasts until the next frame, which throws it far when frames are slow.
      stage.addEventListener("mousemove", () => this.scene.camera.view?.idle?.(this.scene.camera.view.lastT() + 1e-3));
      stage.on("plotly_afterplot", () => this.rig());
      stage.on("plotly_hover", ({ points: [point] }) => state.point(this.partAt(point)));
      stage.on("plotly_unhover", () => state.point(null));
    }
    if (this.rigid && !this.rig()) {
      this.rigid = false;
      await this.draw();
    }
  }

  // plotly would rebuild every mesh for each frame. So its meshes stay in their bodies' frames, and each is drawn with
  // its pose multiplied in. That reaches into plotly; where it cannot, every frame is rebuilt instead.
  rig() {
    const objects = this.scene?.glplot?.objects;
    if (!this.rigid || !objects?.every((object) => object._trace?.data && object.draw) || !this.scene.dataScale) return false;
    for (const object of objects.filter((each) => !each.rigged)) {
      object.rigged = true;
      for (const method of ["draw", "drawTransparent", "drawPick"].filter((name) => object[name])) {
        const plain = object[method];
        object[method] = (camera) => plain.call(object, this.posed(object, camera));
      }
    }
    return true;
  }

  posed(object, camera) {
    const piece = this.owners[object._trace.data.index];
    if (!piece || !this.rigid) return camera;
    const [pose, scale] = [this.state.pose(piece.body), [...this.scene.dataScale, 1]];
    const local = Array.from({ length: 16 }, (_, n) => {
      const [row, column] = [n % 4, n >> 2];
      return row < 3 ? (scale[row] * pose[4 * row + column]) / scale[column] : Number(column === 3);
    });
    const model = product(camera.model, local);
    object.clipBounds = [[-1e6, -1e6, -1e6], [1e6, 1e6, 1e6]];
    if (object.lightPosition) {
      // A distant lamp over the reader's left shoulder, given in the coordinates that plotly undoes.
      const lamp = XYZ.map((i) => 1e4 * dot(camera.view.slice(4 * i, 4 * i + 3), [-0.35, 0.4, 0.85]));
      const whole = product(camera.projection, product(camera.view, model));
      object.lightPosition = XYZ.map((i) => whole[i] * lamp[0] + whole[i + 4] * lamp[1] + whole[i + 8] * lamp[2] + whole[i + 12]);
    }
    return { ...camera, model };
  }

  partAt({ curveNumber, pointNumber }) {
    return this.owners[curveNumber]?.meshes.find((mesh) => (pointNumber -= mesh.vertices.length / 3) < 0);
  }

  move() {
    return this.rigid ? this.scene.glplot.redraw() : this.draw();
  }

  // Once it stands still, what lies under the pointer is worked out afresh.
  settle() {
    if (this.rigid) this.scene.glplot.update({});
  }

  look() {
    const { camera, aspectratio } = this.view();
    return Plotly.relayout(this.stage, { "scene.camera": camera, "scene.aspectratio": aspectratio });
  }

  // Where the reader has dragged the view to.
  direction() {
    const { eye, center } = this.scene.getCamera();
    const [x, y, z] = [eye.x - center.x, eye.y - center.y, eye.z - center.z];
    const aspect = this.scene.glplot.getAspectratio();
    const [low, high] = this.state.box;
    const centre = ["x", "y", "z"].map((axis, i) => low[i] + (0.5 + center[axis] / aspect[axis]) * (high[i] - low[i]));
    const zoom = aspect.x / this.view().aspectratio.x;
    return { azimuth: Math.atan2(y, x), elevation: Math.atan2(z, Math.hypot(x, y)), zoom: zoom * this.state.view.zoom, centre };
  }

  // The view is 2 units high: the box fills most of it, and leaves the rest for the axes' labels.
  view() {
    const { box, view } = this.state;
    const { eye, right, up } = eyeFrame(view);
    const sizes = XYZ.map((i) => box[1][i] - box[0][i]);
    const extent = (direction) => dot(sizes, direction.map(Math.abs));
    const wide = this.stage.clientWidth / this.stage.clientHeight || 1.5;
    const scale = view.zoom * Math.min(1.72 / extent(up), (1.64 * wide) / extent(right));
    const named = ([x, y, z]) => ({ x, y, z });
    const centre = XYZ.map((i) => scale * (view.centre[i] - (box[0][i] + box[1][i]) / 2));
    const camera = { eye: named(XYZ.map((i) => centre[i] + EYE_DISTANCE * eye[i])), up: named([0, 0, 1]), center: named(centre), projection: { type: "orthographic" } };
    return { camera, aspectratio: named(sizes.map((size) => scale * size)) };
  }

  axes() {
    const [low, high] = this.state.box;
    const longest = Math.max(...XYZ.map((i) => high[i] - low[i]));
    const axis = (i) => ({
      title: { text: `${this.state.axes[i]} (mm)` },
      range: [low[i], high[i]],
      nticks: 2 + Math.round((7 * (high[i] - low[i])) / longest),
      tickfont: { size: 11, color: "#56626e" },
      exponentformat: "e",
      gridcolor: "#e6e9ed",
      zeroline: false,
      showspikes: false,
    });
    return { xaxis: axis(0), yaxis: axis(1), zaxis: axis(2) };
  }

  // A WebGL canvas prints blank, so a copy of it is printed.
  copyTo(still) {
    const { glplot } = this.scene;
    glplot.redraw();
    [still.width, still.height] = [glplot.canvas.width, glplot.canvas.height];
    still.getContext("2d").drawImage(glplot.canvas, 0, 0);
    return true;
  }
}

class Outlined {
  constructor(stage, state) {
    Object.assign(this, { stage, state });
  }

  draw() {
    const { state } = this;
    const { right, up } = eyeFrame(state.view);
    const flat = ({ x, y, z }) => {
      const along = (direction) => x.map((_, n) => (x[n] === null ? null : dot(direction, [x[n], y[n], z[n]])));
      return { type: "scatter", hoverinfo: "skip", x: along(right), y: along(up) };
    };
    const data = state.pieces().map((piece) => ({
      ...flat(columns(piece.meshes.map((mesh) => mesh.edges), state.pose(piece.body), true)),
      mode: "lines",
      line: { color: piece.edge === RED ? RED : piece.colour, width: 1.3, simplify: false },
    }));
    data.push({ ...flat(columns(state.rings(), AT_REST)), mode: "markers", marker: { color: RED, symbol: "circle-open", size: 18 } });
    const [low, high] = state.box;
    const axis = (direction) => {
      const middle = dot(direction, state.view.centre);
      const half = dot(direction.map(Math.abs), XYZ.map((i) => (high[i] - low[i]) / 2)) / state.view.zoom;
      return { range: [middle - half, middle + half], visible: false };
    };
    const layout = { xaxis: axis(right), yaxis: { ...axis(up), scaleanchor: "x" }, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 } };
    return Plotly.react(this.stage, data, layout, { responsive: true, staticPlot: true });
  }

  move() { return this.draw(); }
  look() { return this.draw(); }
  settle() {}
  direction() { return this.state.view; }
  copyTo() { return false; }
}
