// A short tune, made from nothing: a plucked melody over a bass, in the default format.

const RATE = 44100;
const BEAT_SECONDS = 0.25;
const RING_SECONDS = 1.5;

/** In semitones from A at 440 Hz. `pan` runs from 0, left, to 1, right. */
const VOICES = [
  { notes: [3, 7, 10, 15, 14, 10, 5, 2, 0, 3, 7, 12, 8, 12, 10, 14, 15], beats: 1, pan: 0.65, level: 0.22 },
  { notes: [-21, -26, -24, -28, -21], beats: 4, pan: 0.35, level: 0.3 },
];

function pluck(hertz, seconds) {
  let sum = 0;
  for (let harmonic = 1; harmonic <= 5; harmonic++) {
    sum += (Math.sin(2 * Math.PI * hertz * harmonic * seconds) * Math.exp(-3 * harmonic * seconds)) / harmonic;
  }
  return sum * Math.min(1, seconds / 0.005) * (1 - seconds / RING_SECONDS);
}

export function tune() {
  const lastBeat = Math.max(...VOICES.map(({ notes, beats }) => (notes.length - 1) * beats));
  const samples = new Float64Array(2 * Math.round((lastBeat * BEAT_SECONDS + RING_SECONDS) * RATE));
  for (const { notes, beats, pan, level } of VOICES) {
    notes.forEach((semitones, index) => {
      const startFrame = Math.round(index * beats * BEAT_SECONDS * RATE);
      for (let frame = 0; frame < RING_SECONDS * RATE; frame++) {
        const value = level * pluck(440 * 2 ** (semitones / 12), frame / RATE);
        samples[2 * (startFrame + frame)] += value * (1 - pan);
        samples[2 * (startFrame + frame) + 1] += value * pan;
      }
    });
  }
  const bytes = Buffer.alloc(2 * samples.length);
  samples.forEach((value, index) => bytes.writeInt16LE(Math.round(value * 32767), 2 * index));
  return bytes;
}
