/**
 * Perceptual noise substitution. The generator starts afresh from each packet's bytes, so that neither a seek nor the
 * cutting of a stream into runs changes the noise.
 */
export class Noise {
  private unhashed: Uint8Array | undefined;
  private readonly state = new Int32Array(1);

  seedFrom(packet: Uint8Array): void {
    this.unhashed = packet;
  }

  /** Fills a band with noise whose energy is the square of `gain`. */
  fill(gain: number, lines: Float32Array, from: number, to: number): void {
    if (this.unhashed) this.hash(this.unhashed);
    let state = this.state[0]!;
    let energy = Number.MIN_VALUE;
    for (let at = from; at < to; at++) {
      state = (Math.imul(state, 1664525) + 1013904223) | 0;
      lines[at] = state;
      energy += state * state;
    }
    this.state[0] = state;
    const scale = gain / Math.sqrt(energy);
    for (let at = from; at < to; at++) lines[at]! *= scale;
  }

  /** FNV-1a. */
  private hash(packet: Uint8Array): void {
    let hash = 0x811c9dc5 | 0;
    for (let at = 0; at < packet.length; at++) hash = Math.imul(hash ^ packet[at]!, 0x01000193);
    this.state[0] = hash;
    this.unhashed = undefined;
  }
}
