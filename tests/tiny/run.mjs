// run.mjs WASM IMAGE FRAMES: prints the decisions by field, reals as their bits, and two refusals.
import { readFileSync } from "node:fs";
import { Stream } from "../../examples/browser/mk_tiny.mjs";

const [wasm, image, frames] = process.argv.slice(2).map((name) => new Uint8Array(readFileSync(name)));
const samples = new Int16Array(frames.buffer);
const stream = await Stream.open(wasm, image);
stream.push(samples.subarray(0, 77 * stream.channels));
stream.reset();

const cut = 1001 * stream.channels;
const made = stream.push(samples.subarray(0, cut));
const damaged = image.map((byte, at) => byte ^ (at === 200));
const refusals = [() => stream.swap(damaged), () => stream.push([1])].map((attempt) => {
  try {
    return attempt() ?? "";
  } catch (error) {
    return error.message;
  }
});
// A swap takes the mix out of the window and puts it in again, which rounds.
if (!(image[12] & 2)) [image, image].forEach((again) => stream.swap(again));
made.push(...stream.push(samples.subarray(cut)));

const bits = (pick) => [...new Uint32Array(Float32Array.from(made, pick).buffer)];
const plain = ["label", "ended", "started", "status", "sample"];
const fields = {
  ...Object.fromEntries(plain.map((name) => [name, made.map((d) => d[name])])),
  bad: made.map((d) => Array.from(d.bad, Boolean)),
  confidence: bits((d) => d.confidence),
  strength: bits((d) => d.strength),
  ended_strength: bits((d) => d.endedStrength),
  outputs: made.flatMap((d) => [...new Uint32Array(d.outputs.buffer)]),
};
console.log(JSON.stringify([fields, refusals]));
