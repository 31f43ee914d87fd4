// @ts-check
// Plays a recording through a model, and draws the channels with the commands behind them.
import { Stream } from "./mk_tiny.mjs";

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const canvas = /** @type {HTMLCanvasElement} */ (element("traces"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const TICK = 40; // ms

/** @param {string} name */
async function load(name) {
  const response = await fetch(name);
  if (!response.ok) throw new Error(`${name}: ${response.statusText}`);
  return response.arrayBuffer();
}

/** @param {Stream} stream @param {Int16Array} samples @param {number} from @param {number} to */
function drawSamples({ channels }, samples, from, to, peak = 1) {
  const row = canvas.height / channels;
  pen.beginPath();
  for (let c = 0; c < channels; ++c) {
    for (let t = from; t < to; ++t) {
      const x = (t * channels * canvas.width) / samples.length;
      const y = row * (c + 0.5 - (0.5 * samples[t * channels + c]) / peak);
      t === from ? pen.moveTo(x, y) : pen.lineTo(x, y);
    }
  }
  pen.globalCompositeOperation = "source-over";
  pen.strokeStyle = "#234";
  pen.lineWidth = 0.6;
  pen.stroke();
}

/** @param {Stream} stream @param {import("./mk_tiny.mjs").Decision} decision */
function show(stream, decision, frames = 1) {
  element("command").textContent = decision.label ?? decision.status;
  element("strength").textContent = decision.strength.toPrecision(3);
  for (const event of /** @type {const} */ (["ended", "started"])) {
    if (decision[event] === null) continue;
    const time = (decision.sample / stream.fs).toFixed(2);
    const item = element("events").appendChild(document.createElement("li"));
    item.textContent = `${time} s: ${decision[event]} ${event}`;
  }
  if (decision.label === null || decision.strength === 0) return;
  const hue = (360 * stream.classes.indexOf(decision.label)) / stream.classes.length;
  const [left, right] = [0, stream.hop].map((ahead) =>
    Math.round(((decision.sample + ahead) * canvas.width) / frames));
  pen.globalCompositeOperation = "destination-over";
  pen.fillStyle = `hsl(${hue} 70% 85%)`;
  pen.fillRect(left, 0, right - left, canvas.height);
}

async function play() {
  const [wasm, image, recording] = await Promise.all(
    ["mk_tiny.wasm", "hand.mkt", "recording.i16"].map(load));
  const stream = await Stream.open(wasm, image);
  if (!stream.fs) throw new Error("hand.mkt has no sampling rate to play at");
  const samples = new Int16Array(recording);
  const { channels } = stream;
  const frames = samples.length / channels;
  const peak = samples.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  element("state").textContent = `playing ${channels} channels at ${stream.fs} Hz`;
  for (let at = 0, start = performance.now(); at < frames; ) {
    await new Promise((resolve) => setTimeout(resolve, TICK));
    const to = Math.min(frames, Math.floor(((performance.now() - start) * stream.fs) / 1000));
    drawSamples(stream, samples, Math.max(at - 1, 0), to, peak);
    const due = stream.push(samples.subarray(at * channels, to * channels));
    for (const decision of due) show(stream, decision, frames);
    at = to;
  }
  element("state").textContent = "finished";
}

play().catch((error) => (element("state").textContent = String(error)));
