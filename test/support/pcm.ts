// Makes and measures PCM without the library under test.

import { cached, fixture } from './cache';

export function seededRandom(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

export const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);
export const viewAs = (Type, bytes) => new Type(Uint8Array.from(bytes).buffer);

/** Interleaved samples from a function of frame and channel. */
export function synthesise(Type, frames, channels, sampleAt) {
  const samples = new Type(frames * channels);
  for (let i = 0; i < samples.length; i++) samples[i] = sampleAt(Math.floor(i / channels), i % channels);
  return bytesOf(samples);
}

/** Plucked notes over drum-like bursts, as s16: enough change to move an encoder's block types and bit reservoir. */
export function tune(frames, { channels = 2, rate = 44100, seed = 1 } = {}) {
  const make = () => playTune(frames, channels, rate, seed);
  return cached([frames, channels, rate, seed, ...[playTune, synthesise, seededRandom].map(String)], make);
}

function playTune(frames, channels, rate, seed) {
  const random = seededRandom(seed);
  const pitches = Array.from({ length: 64 }, () => (2 * Math.PI * 110 * 2 ** (Math.floor(random() * 36) / 12)) / rate);
  return synthesise(Int16Array, frames, channels, (frame, channel) => {
    const beat = (frame / rate) * 3.7;
    const fading = 1 - (beat % 1);
    const phase = frame * pitches[Math.floor(beat) % 64];
    const notes =
      fading * (Math.sin(phase + channel) + Math.sin(3 * phase) / 3) + Math.sin((frame * (700 + 90 * channel)) / rate);
    return 6000 * notes + (random() - 0.5) * (300 + (fading > 0.9 ? 80000 * (fading - 0.9) : 0));
  });
}

/** A WAV, AU or AIFF file by sox, from s16. `output` is sox's options for it. */
export function soxFile(raw, type = 'wav', { channels = 2, rate = 44100, output = [] } = {}) {
  const from = ['-t', 's16', '-r', rate, '-c', channels, '-'];
  return fixture('sox', ['-D', '-V1', ...from, '-t', type, ...output, '-'], { input: raw, from: 'file', to: 'file' });
}

/** In dB, of two s16 signals, over samples `from` to `to`. */
export function errorLevel(a, b, from = 0, to = Math.min(a.length, b.length) / 2) {
  let sum = 0;
  for (let i = from; i < to; i++) sum += (a.readInt16LE(2 * i) - b.readInt16LE(2 * i)) ** 2;
  return 10 * Math.log10(sum / (to - from) / 32768 ** 2);
}

/** The amplitude of a frequency in one channel, as a share of `samples`' scale. */
export function amplitudeOf(samples, frequency, rate, channels = 1, channel = 0) {
  const frames = samples.length / channels;
  let [real, imaginary] = [0, 0];
  for (let frame = 0; frame < frames; frame++) {
    const windowed = samples[frame * channels + channel] * Math.sin((Math.PI * frame) / frames) ** 2;
    real += windowed * Math.cos((2 * Math.PI * frequency * frame) / rate);
    imaginary += windowed * Math.sin((2 * Math.PI * frequency * frame) / rate);
  }
  return (4 * Math.hypot(real, imaginary)) / frames;
}
