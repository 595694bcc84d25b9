// The picture: a row of figures, then a waveform for each channel over the spectrogram, on one time axis.

import { fromDecibels } from '../../pcm/decibels';
import { formatString } from '../../pcm/format';
import { clippingLevels, type Statistics } from '../meter';
import { fixed } from '../report';
import { Canvas, mixColours, textWidth, type Box, type Colour } from './canvas';
import type { Envelope } from './envelope';
import type { Point } from './font';
import type { Lane, Overview } from './overview';
import type { Spectrogram } from './spectrogram';
import { clockLabel, frequencyTicks, plain, roundUp, timeTicks, type Tick } from './ticks';

export const PLOT_WIDTH = 1400;
export const SPECTROGRAM_HEIGHT = 480;

const MARGIN = { left: 92, right: 108, top: 92, bottom: 48 };
const LANE_GAP = 8;
const WAVEFORMS_HEIGHT = 260;
const MIN_LANE_HEIGHT = 60;
const TICK_LENGTH = 5;

/** Over fewer frames to a pixel, the RMS level only follows the wave itself. */
const MIN_RMS_FRAMES = 64;

const COLOURS = {
  background: 0x14161d,
  panel: 0x0a0b10,
  grid: 0xffffff,
  dim: 0x969db0,
  bright: 0xeef0f6,
  peak: 0x3585c6,
  rms: 0x9bd7ff,
  clipped: 0xff5a5f,
};

const LABEL = { colour: COLOURS.dim, size: 10 };

/** From silence to full scale. It grows steadily lighter, so that it reads in grey too. */
const HEAT = [0x05050a, 0x150f3a, 0x43127a, 0x82217f, 0xc43c68, 0xf2703f, 0xfdb940, 0xfff0a8, 0xffffff];
const HEAT_RANGE_DB = 120;

function heatColour(decibels: number): Colour {
  const place = Math.max(0, Math.min(1, 1 + decibels / HEAT_RANGE_DB)) * (HEAT.length - 1);
  const below = Math.min(Math.floor(place), HEAT.length - 2);
  return mixColours(HEAT[below]!, HEAT[below + 1]!, place - below);
}

function drawFigures(canvas: Canvas, statistics: Statistics): void {
  const { format, frames, clippedSamples } = statistics;
  const seconds = frames / format.rate;
  const figures = [
    ['duration', seconds >= 1 || frames === 0 ? clockLabel(seconds, 2) : `${fixed(seconds * 1000, 2)} ms`],
    ['format', formatString(format)],
    ['loudness', `${fixed(statistics.loudnessLufs, 1)} LUFS`],
    ['range', `${fixed(statistics.loudnessRangeLu, 1)} LU`],
    ['true peak', `${fixed(statistics.truePeakDb, 1)} dBTP`],
    ['peak', `${fixed(statistics.peakDb, 1)} dBFS`],
    ['RMS', `${fixed(statistics.rmsDb, 1)} dBFS`],
    ['clipped samples', `${clippedSamples}`],
  ] as const;
  const size = 16;
  const widths = figures.map(([name, value]) => Math.max(textWidth(name, LABEL.size), textWidth(value, size)));
  const gap = (PLOT_WIDTH - widths.reduce((sum, width) => sum + width, 0)) / (figures.length - 1);
  let x = MARGIN.left;
  figures.forEach(([name, value], index) => {
    const isAlarm = name === 'clipped samples' && clippedSamples > 0;
    canvas.text(name, x, 28, LABEL);
    canvas.text(value, x, 54, { size, colour: isAlarm ? COLOURS.clipped : COLOURS.bright });
    x += widths[index]! + gap;
  });
}

/** Marks a height on the left of a box, or on its right. */
function markHeight(canvas: Canvas, box: Box, { position, label }: Tick, side: 'left' | 'right'): void {
  const y = Math.round(box.top + (1 - position) * (box.height - 1));
  const left = side === 'left' ? box.left - TICK_LENGTH : box.left + box.width;
  canvas.fill({ left, top: y, width: TICK_LENGTH, height: 1 }, COLOURS.dim);
  // The labels at the two ends keep within the box, clear of its neighbours'.
  const middle = Math.max(box.top + LABEL.size / 2, Math.min(box.top + box.height - 1 - LABEL.size / 2, y));
  if (side === 'left') canvas.text(label, left - 6, middle, { ...LABEL, anchor: 1 });
  else canvas.text(label, left + TICK_LENGTH + 6, middle, LABEL);
}

const timeX = (box: Box, { position }: Tick): number => box.left + Math.round(position * (box.width - 1));

/** With many frames to a pixel: the peaks, the RMS level inside them, and a cap where samples are clipped. */
function drawOutline(
  canvas: Canvas,
  box: Box,
  envelope: Envelope,
  statistics: Statistics,
  yOf: (value: number) => number,
): void {
  const { low, high } = clippingLevels(statistics.format);
  const step = statistics.frames / box.width;
  for (let x = 0; x < box.width; x++) {
    // A frame more joins each column to the next, where the wave is steep.
    const { lowest, highest, rms } = envelope.between(x * step, Math.min(statistics.frames, (x + 1) * step + 1));
    const bar = (top: number, bottom: number, colour: Colour): void =>
      canvas.fill({ left: box.left + x, top, width: 1, height: bottom - top + 1 }, colour);
    bar(yOf(highest), yOf(lowest), COLOURS.peak);
    if (step >= MIN_RMS_FRAMES && lowest < 0 && highest > 0)
      bar(yOf(Math.min(rms, highest)), yOf(Math.max(-rms, lowest)), COLOURS.rms);
    if (highest >= Math.fround(high)) bar(yOf(highest), yOf(highest) + 5, COLOURS.clipped);
    if (lowest <= low) bar(yOf(lowest) - 5, yOf(lowest), COLOURS.clipped);
  }
}

/** With few frames: a line through the samples, and each of them as a dot if there is room. */
function drawSamples(
  canvas: Canvas,
  box: Box,
  envelope: Envelope,
  frames: number,
  yOf: (value: number) => number,
): void {
  for (const edge of ['lowest', 'highest'] as const) {
    const points = Array.from({ length: frames }, (_, frame): Point => [
      box.left + ((frame + 0.5) * box.width) / frames,
      yOf(envelope.between(frame, frame + 1)[edge]),
    ]);
    canvas.stroke([points], COLOURS.peak, 1.5);
    if (box.width / frames >= 8)
      canvas.stroke(
        points.map((point) => [point, point]),
        COLOURS.rms,
        4,
      );
  }
}

function drawLane(canvas: Canvas, box: Box, { name, envelope }: Lane, statistics: Statistics, times: Tick[]): void {
  // Quiet audio is magnified, and floats over full scale are made to fit; the axis says by how much.
  const limit = statistics.peakDb === -Infinity ? 1 : roundUp(Math.max(1e-5, fromDecibels(statistics.peakDb)));
  const yOf = (value: number): number => box.top + ((1 - value / limit) * (box.height - 1)) / 2;
  canvas.fill(box, COLOURS.panel);
  for (const tick of times) canvas.fill({ ...box, left: timeX(box, tick), width: 1 }, COLOURS.grid, 0.07);
  for (const share of box.height >= 100 ? [-1, -0.5, 0, 0.5, 1] : [-1, 0, 1]) {
    canvas.fill({ ...box, top: Math.round(yOf(share * limit)), height: 1 }, COLOURS.grid, 0.07);
    markHeight(canvas, box, { position: (share + 1) / 2, label: plain(share * limit) }, 'left');
  }
  if (statistics.frames > 2 * box.width) drawOutline(canvas, box, envelope, statistics, yOf);
  else drawSamples(canvas, box, envelope, statistics.frames, yOf);
  canvas.text(name, box.left + box.width + 16, box.top + box.height / 2, { colour: COLOURS.bright, size: 12 });
}

function drawSpectrogram(canvas: Canvas, box: Box, spectrogram: Spectrogram, { frames, format }: Statistics): void {
  const step = frames / box.width;
  for (let x = 0; x < box.width; x++) {
    spectrogram.between(x * step, (x + 1) * step).forEach((power, row) => {
      canvas.dot(box.left + x, box.top + box.height - 1 - row, heatColour(10 * Math.log10(power)));
    });
  }
  for (const tick of frequencyTicks(format.rate, 24 / box.height)) markHeight(canvas, box, tick, 'left');
}

function drawHeatScale(canvas: Canvas, box: Box): void {
  for (let y = 0; y < box.height; y++) {
    canvas.fill({ ...box, top: box.top + y, height: 1 }, heatColour((-HEAT_RANGE_DB * y) / (box.height - 1)));
  }
  for (let decibels = 0; decibels >= -HEAT_RANGE_DB; decibels -= 20) {
    markHeight(canvas, box, { position: 1 + decibels / HEAT_RANGE_DB, label: `${decibels} dB` }, 'right');
  }
}

export function drawChart({ lanes, spectrogram }: Overview, statistics: Statistics): Canvas {
  const lanePitch = Math.max(MIN_LANE_HEIGHT + LANE_GAP, Math.round(WAVEFORMS_HEIGHT / lanes.length));
  const top = MARGIN.top + lanes.length * lanePitch + LANE_GAP;
  const box = { left: MARGIN.left, top, width: PLOT_WIDTH, height: SPECTROGRAM_HEIGHT };
  const bottom = top + box.height;
  const canvas = new Canvas(box.left + box.width + MARGIN.right, bottom + MARGIN.bottom, COLOURS.background);
  const times = timeTicks(statistics.frames / statistics.format.rate);
  drawFigures(canvas, statistics);
  lanes.forEach((lane, index) => {
    const laneBox = { ...box, top: MARGIN.top + index * lanePitch, height: lanePitch - LANE_GAP };
    drawLane(canvas, laneBox, lane, statistics, times);
  });
  drawSpectrogram(canvas, box, spectrogram, statistics);
  if (statistics.peakDb === -Infinity) {
    const notice = statistics.frames === 0 ? 'no audio' : 'silence';
    canvas.text(notice, box.left + box.width / 2, top + box.height / 2, { ...LABEL, size: 20, anchor: 0.5 });
  }
  drawHeatScale(canvas, { ...box, left: box.left + box.width + 16, width: 12 });
  for (const tick of times) {
    canvas.fill({ left: timeX(box, tick), top: bottom, width: 1, height: TICK_LENGTH }, COLOURS.dim);
    canvas.text(tick.label, timeX(box, tick), bottom + 18, { ...LABEL, anchor: 0.5 });
  }
  return canvas;
}
