// @ts-check
// myokern's tiny runtime, for a browser or Node. mk_tiny.h describes each call and field.

/**
 * @typedef {object} Decision
 * @property {string | null} label The class; with the decision filter, the command.
 * @property {string | null} ended The command that ended now.
 * @property {string | null} started The command that started now.
 * @property {"ok" | "flat" | "not_finite" | "bad_channels" | "unsure"} status
 * @property {number} sample The frames taken since the start or a reset.
 * @property {number} confidence
 * @property {number} strength
 * @property {number} endedStrength
 * @property {Float32Array} outputs The classes' scores, or a regressor's values.
 * @property {Uint8Array} bad 1 for each channel that was left out.
 */

/** @type {Decision["status"][]} */
const STATUSES = ["ok", "flat", "not_finite", "bad_channels", "unsure"];
const PAGE = 65536;
const STRUCT = 256; // bytes; more than any struct of mk_tiny.h takes
const SPARE = 8 * 65536; // bytes, so that any image of the same shape can be swapped in

export class Stream {
  #c;
  #memory;
  #top;
  #stream;
  #result;
  #frames;
  #room;
  /** Where the image in use lies, and the one before it, whose place a swap takes. */
  #slots = [{ at: 0, size: 0 }, { at: 0, size: 0 }];

  /**
   * @param {BufferSource | WebAssembly.Module} wasm mk_tiny.wasm
   * @param {ArrayBuffer | Uint8Array} image A file from `myokern export`.
   * @returns {Promise<Stream>} It rejects if the image is damaged.
   */
  static async open(wasm, image) {
    const module = wasm instanceof WebAssembly.Module ? wasm : await WebAssembly.compile(wasm);
    return new Stream(await WebAssembly.instantiate(module), image);
  }

  /**
   * @param {WebAssembly.Instance} instance One that nothing else uses.
   * @param {ArrayBuffer | Uint8Array} image
   */
  constructor({ exports }, image) {
    this.#c = /** @type {Record<string, (...numbers: number[]) => number>} */ (exports);
    this.#memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.#top = Number(/** @type {WebAssembly.Global} */ (exports.__heap_base).value);
    this.#stream = this.#allocate(STRUCT);
    this.#result = this.#allocate(STRUCT);
    const at = this.#store(image, 0);
    this.#require(this.#c.mk_tiny_inspect(at, image.byteLength, this.#result));
    const [, bytes, , channels, window, hop, queue, classes, outputs] = new Uint32Array(
      this.#memory.buffer, this.#result, 9);
    /** The samples in a frame. */
    this.channels = channels;
    /** The frames in a window, and from one decision to the next. */
    this.window = window;
    this.hop = hop;
    this.outputs = outputs;
    /** The sampling rate in Hz, or 0 if the model has none. */
    this.fs = new Float32Array(this.#memory.buffer, this.#result, 10)[9];
    this.#room = queue - hop + 1; // A hop may be waiting already, less a frame.
    this.#frames = this.#allocate(4 * channels * this.#room);
    const memory = this.#allocate(bytes + SPARE);
    this.#require(this.#c.mk_tiny_start(this.#stream, at, image.byteLength, memory, bytes + SPARE));
    /** The labels, as text; none for a regressor. */
    this.classes = Array.from({ length: classes }, (_, label) =>
      this.#text(this.#c.mk_tiny_class_name(this.#stream, label)));
  }

  /**
   * Takes any number of whole frames, and returns the decisions that are now due.
   * @param {Float32Array | Float64Array | Int16Array | Int32Array | number[]} samples Interleaved.
   * @returns {Decision[]}
   */
  push(samples) {
    if (samples.length % this.channels !== 0) {
      throw new RangeError(`${samples.length} samples are not whole frames of ${this.channels}`);
    }
    const decisions = [];
    const buffer = new Float32Array(this.#memory.buffer, this.#frames, this.#room * this.channels);
    for (let at = 0; at < samples.length; at += buffer.length) {
      const piece = samples.slice(at, at + buffer.length);
      buffer.set(piece);
      this.#c.mk_tiny_push_f32(this.#stream, this.#frames, piece.length / this.channels);
      while (this.#c.mk_tiny_decide(this.#stream, this.#result)) decisions.push(this.#decision());
    }
    return decisions;
  }

  /**
   * Goes on with another image of the same shape. If this throws, the old one goes on.
   * @param {ArrayBuffer | Uint8Array} image
   */
  swap(image) {
    this.#require(this.#c.mk_tiny_swap(this.#stream, this.#store(image, 1), image.byteLength));
    this.#slots.reverse();
  }

  /** Forgets all samples and the command. */
  reset() {
    this.#c.mk_tiny_reset(this.#stream);
  }

  /** @returns {Decision} */
  #decision() {
    const { buffer } = this.#memory;
    const [label, ended, started, status, sample, , , , , outputs, bad] = new Int32Array(
      buffer, this.#result, 11);
    const [confidence, strength, endedStrength] = new Float32Array(buffer, this.#result + 24, 3);
    return {
      label: this.classes[label] ?? null,
      ended: this.classes[ended] ?? null,
      started: this.classes[started] ?? null,
      status: STATUSES[status],
      sample: sample >>> 0,
      confidence,
      strength,
      endedStrength,
      outputs: new Float32Array(buffer, outputs, this.outputs).slice(),
      bad: new Uint8Array(buffer, bad, this.channels).slice(),
    };
  }

  /** @param {number} size */
  #allocate(size) {
    const at = Math.ceil(this.#top / 8) * 8;
    this.#top = at + size;
    this.#memory.grow(Math.max(0, Math.ceil((this.#top - this.#memory.buffer.byteLength) / PAGE)));
    return at;
  }

  /** @param {ArrayBuffer | Uint8Array} image @param {number} slot */
  #store(image, slot) {
    const size = image.byteLength;
    if (!(size >= 0)) throw new TypeError("the image must be an ArrayBuffer or a Uint8Array");
    if (size > this.#slots[slot].size) this.#slots[slot] = { at: this.#allocate(size), size };
    new Uint8Array(this.#memory.buffer).set(new Uint8Array(image), this.#slots[slot].at);
    return this.#slots[slot].at;
  }

  /** @param {number} at */
  #text(at) {
    const bytes = new Uint8Array(this.#memory.buffer, at);
    return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
  }

  /** @param {number} error */
  #require(error) {
    if (error) throw new Error(this.#text(this.#c.mk_tiny_error_text(error)));
  }
}
