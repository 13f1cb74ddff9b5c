"use strict";
const byId = (id) => document.getElementById(id);
const game = JSON.parse(byId("game").textContent);
const types = new Map(game.types.map((type) => [type.name, type]));
const [WAIT, MOVE, HARVEST, RETURN, PRODUCE, ATTACK] = [0, 1, 2, 3, 4, 5];
const STEPS = [[0, -1], [1, 0], [0, 1], [-1, 0]];
const DIRECTIONS = ["up", "right", "down", "left"];
const OWNERS = { 0: "#3d8bfd", 1: "#f2555a", "-1": "#35c28a" };
const [PAGE, TEXT, WALL, STRIKE] = ["#14171f", "#f2f4f8", "#5b6478", "#ffd24a"];
const FLOORS = ["#232834", "#262c39"];

// The game

function unitFrom(id, [typeName, owner, x, y, hitPoints, load, pending]) {
  const type = types.get(typeName);
  const unit = { id, type, owner, x, y, hitPoints, load, order: null };
  if (pending) {
    const [issued, kind, direction, productName, target, wait] = pending;
    const product = types.get(productName);
    const cycles = [wait, type.move_time, type.harvest_time, type.move_time,
      product?.produce_time, type.attack_time][kind];
    const [dx, dy] = STEPS[direction] ?? [0, 0];
    unit.order = { issued, kind, direction, product, cycles, target: target ?? [x + dx, y + dy] };
  }
  return unit;
}

const living = new Map();
const frames = game.frames.map((frame) => {
  for (const [id, row] of Object.entries(frame.units)) {
    if (row) living.set(id, unitFrom(id, row));
    else living.delete(id);
  }
  return { ...frame, units: [...living.values()] };
});
const [first, last] = [frames[0].time, frames.at(-1).time];
let [clock, playing, selected] = [first, false, null];

const currentFrame = () => frames.findLast((frame) => frame.time <= clock);
const progress = (order) => Math.min(1, (clock - order.issued) / Math.max(1, order.cycles));

/** Whether a cell is seen, by the player whose fog is chosen. */
function sight(frame) {
  const viewer = byId("fog").value;
  if (viewer === "") return () => true;
  const eyes = frame.units.filter((unit) => unit.owner === Number(viewer));
  return (x, y) => eyes.some((eye) => (eye.x - x) ** 2 + (eye.y - y) ** 2 <= eye.type.sight_radius ** 2);
}

// The board, in units of cells

const board = byId("board");
const tile = Math.max(3, Math.min(200, Math.floor(1400 / Math.max(game.width, game.height))));
[board.width, board.height] = [game.width * tile, game.height * tile];
const pen = board.getContext("2d");

function fitBoard() {
  const side = Math.min((innerHeight - 32) / game.height, Math.max(320, innerWidth - 460) / game.width);
  board.style.width = `${side * game.width}px`;
}

function polygon(x, y, [corners, radius, turn], colour) {
  pen.beginPath();
  for (let n = 0; n < corners; n++) {
    const angle = (turn / 180 + (2 * n) / corners) * Math.PI;
    pen.lineTo((x + 0.5 + radius * Math.sin(angle)) * tile, (y + 0.5 - radius * Math.cos(angle)) * tile);
  }
  pen.fillStyle = colour;
  pen.fill();
}

function box(x, y, width, height, colour) {
  pen.fillStyle = colour;
  pen.fillRect(x * tile, y * tile, width * tile, height * tile);
}

function line([x, y], [toX, toY], colour, width) {
  pen.beginPath();
  pen.moveTo((x + 0.5) * tile, (y + 0.5) * tile);
  pen.lineTo((toX + 0.5) * tile, (toY + 0.5) * tile);
  [pen.strokeStyle, pen.lineWidth] = [colour, width * tile];
  pen.stroke();
}

function label(x, y, text, colour) {
  [pen.font, pen.textAlign, pen.textBaseline] = [`bold ${0.32 * tile}px sans-serif`, "center", "middle"];
  pen.fillStyle = colour;
  pen.fillText(text, (x + 0.5) * tile, (y + 0.52) * tile);
}

function bar(x, y, share, colour) {
  box(x + 0.16, y + 0.88, 0.68, 0.08, PAGE);
  box(x + 0.16, y + 0.88, 0.68 * Math.min(1, share), 0.08, colour);
}

function outline(type) {
  if (type.is_resource) return [4, 0.47, 0];
  if (!type.can_move) return type.is_stockpile ? [4, 0.5, 45] : [5, 0.44, 0];
  if (type.can_harvest) return [24, 0.28, 0];
  if (type.attack_range > 1) return [3, 0.46, 0];
  return type.max_damage > 3 ? [6, 0.4, 30] : [4, 0.39, 0];
}

/** A moving unit glides, though by the rules it holds its old cell until it arrives. */
function placeOf({ x, y, order }) {
  const share = order?.kind === MOVE ? progress(order) : 0;
  return share ? [x + (order.target[0] - x) * share, y + (order.target[1] - y) * share] : [x, y];
}

function drawOrder({ x, y, owner, order }) {
  if (!order || order.kind === WAIT) return;
  const faint = OWNERS[owner] + "55";
  if (order.kind === ATTACK) line([x, y], order.target, STRIKE, 0.07);
  else line([x, y], order.target, [HARVEST, RETURN].includes(order.kind) ? OWNERS[-1] : faint, 0.1);
  if (order.kind === PRODUCE) {
    polygon(...order.target, outline(order.product), faint);
    label(...order.target, order.product.letter, OWNERS[owner]);
    bar(...order.target, progress(order), OWNERS[owner]);
  }
}

function drawUnit(unit) {
  const [[x, y], type] = [placeOf(unit), unit.type];
  if (unit.id === selected) box(x, y, 1, 1, "#ffffff30");
  polygon(x, y, outline(type), OWNERS[unit.owner]);
  label(x, y, type.is_resource ? unit.load : type.letter, type.is_resource ? PAGE : TEXT);
  if (unit.load && !type.is_resource) polygon(x + 0.25, y - 0.25, [4, 0.17, 0], OWNERS[-1]);
  if (type.hit_points > 1) bar(x, y, unit.hitPoints / type.hit_points, TEXT);
}

function drawBoard(units, sees) {
  for (let y = 0; y < game.height; y++) {
    for (let x = 0; x < game.width; x++) {
      box(x, y, 1, 1, game.walls[y * game.width + x] === "1" ? WALL : FLOORS[(x + y) % 2]);
      if (!sees(x, y)) box(x, y, 1, 1, "#000000a0");
    }
  }
  units.forEach(drawOrder);
  units.forEach(drawUnit);
}

// The side panel

function drawChart(canvas, series, least, most) {
  const chart = canvas.getContext("2d");
  const across = (time) => ((time - first) / Math.max(1, last - first)) * canvas.width;
  const up = (value) => canvas.height - 8 - ((value - least) / (most - least)) * (canvas.height - 16);
  chart.clearRect(0, 0, canvas.width, canvas.height);
  chart.fillStyle = WALL;
  chart.fillRect(0, up(0), canvas.width, 1);
  for (const [colour, valueOf] of series) {
    chart.beginPath();
    frames.forEach((frame, n) => {
      chart.lineTo(across(frame.time), up(valueOf(frames[n - 1] ?? frame)));
      chart.lineTo(across(frame.time), up(valueOf(frame)));
    });
    [chart.strokeStyle, chart.lineWidth] = [colour, 3];
    chart.stroke();
  }
  [chart.fillStyle, chart.font] = ["#9aa3b5", "20px sans-serif"];
  chart.fillText(most, 6, 22);
  chart.fillText(least, 6, canvas.height - 12);
  chart.fillStyle = TEXT;
  chart.fillRect(across(clock) - 1, 0, 2, canvas.height);
}

function details(unit) {
  if (!unit) return selected === null ? "Click a unit." : "It is not on the board, or not in sight.";
  const { type, order } = unit;
  const title = `${type.name} ${unit.id} at (${unit.x}, ${unit.y})`;
  if (type.is_resource) return `${title}\n${unit.load} left`;
  let doing = "idle";
  if (order) {
    const way = DIRECTIONS[order.direction];
    doing = ["wait", `move ${way}`, `harvest ${way}`, `return ${way}`,
      `produce ${order.product?.name} ${way}`, `attack (${order.target.join(", ")})`][order.kind];
    doing += `, until cycle ${order.issued + Math.max(1, order.cycles)}`;
  }
  return `${title}, ${game.names[unit.owner]}'s\n` +
    `${unit.hitPoints} of ${type.hit_points} hit points, load ${unit.load}\n${doing}`;
}

const richest = frames.reduce((most, frame) => Math.max(most, ...frame.funds), 1);

function visibleUnits() {
  const sees = sight(currentFrame());
  return currentFrame().units.filter((unit) => sees(unit.x, unit.y));
}

function show(time = clock) {
  clock = Math.max(first, Math.min(last, time));
  const [frame, units] = [currentFrame(), visibleUnits()];
  drawBoard(units, sight(frame));
  drawChart(byId("funds"), [0, 1].map((n) => [OWNERS[n], (at) => at.funds[n]]), 0, richest);
  drawChart(byId("values"), [[STRIKE, (at) => at.value]], -1, 1);
  byId("scrub").value = byId("cycle").textContent = Math.floor(clock);
  [byId("funds0").textContent, byId("funds1").textContent] = frame.funds;
  byId("value").textContent = frame.value.toFixed(2);
  byId("unit").textContent = details(units.find((unit) => unit.id === selected));
  const result = frame.winner === null ? "No winner on the board." : `${game.names[frame.winner]} wins.`;
  byId("result").textContent = clock === last ? result : "";
}

// The controls

let animation = null;

function setPlaying(on) {
  playing = on;
  byId("play").textContent = on ? "Pause" : "Play";
  cancelAnimationFrame(animation);
  if (!on) return show(Math.floor(clock));
  if (clock === last) clock = first;
  let before = null;
  animation = requestAnimationFrame(function tick(now) {
    show(clock + (Math.min(250, now - (before ?? now)) / 1000) * byId("speed").value);
    before = now;
    if (clock < last) animation = requestAnimationFrame(tick);
    else setPlaying(false);
  });
}

function jump(time) {
  clock = Math.round(time);
  setPlaying(false);
}

function shares(event) {
  const { left, top, width, height } = event.target.getBoundingClientRect();
  return [(event.clientX - left) / width, (event.clientY - top) / height];
}

board.onclick = (event) => {
  const [across, down] = shares(event);
  const distance = (unit) => {
    const [x, y] = placeOf(unit);
    return Math.hypot(x + 0.5 - across * game.width, y + 0.5 - down * game.height);
  };
  const near = visibleUnits().filter((unit) => distance(unit) < 0.7);
  selected = near.sort((a, b) => distance(a) - distance(b))[0]?.id ?? null;
  show();
};
for (const chart of document.querySelectorAll(".chart")) {
  chart.onclick = (event) => jump(first + shares(event)[0] * (last - first));
}
byId("play").onclick = () => setPlaying(!playing);
byId("scrub").oninput = (event) => jump(Number(event.target.value));
byId("fog").onchange = () => show();
onresize = fitBoard;
onkeydown = (event) => {
  const [stride, speed, fog] = [event.shiftKey ? 10 : 1, byId("speed"), byId("fog")];
  const faster = (by) => {
    speed.selectedIndex = Math.max(0, Math.min(speed.length - 1, speed.selectedIndex + by));
  };
  const action = {
    " ": () => setPlaying(!playing),
    arrowleft: () => jump(Math.floor(clock) - stride),
    arrowright: () => jump(Math.floor(clock) + stride),
    home: () => jump(first),
    end: () => jump(last),
    "+": () => faster(1),
    "=": () => faster(1),
    "-": () => faster(-1),
    f: () => {
      fog.selectedIndex = (fog.selectedIndex + 1) % fog.length;
      show();
    },
  }[event.key.toLowerCase()];
  if (action && !event.ctrlKey && !event.metaKey && !event.altKey) {
    event.preventDefault();
    action();
  }
};

[byId("name0").textContent, byId("name1").textContent] = game.names;
document.title = `${game.names.join(" against ")}: µRTS replay`;
Object.assign(byId("scrub"), { min: first, max: last });
byId("last").textContent = last;
fitBoard();
show();
