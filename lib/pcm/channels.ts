import type { PcmFormat } from './format';

/** WAV's speaker bits. A frame holds its channels in the order of their bits. */
// prettier-ignore
export const SPEAKER = {
  FL: 0x1, FR: 0x2, FC: 0x4, LFE: 0x8, BL: 0x10, BR: 0x20, FLC: 0x40, FRC: 0x80, BC: 0x100, SL: 0x200, SR: 0x400,
  TC: 0x800, TFL: 0x1000, TFC: 0x2000, TFR: 0x4000, TBL: 0x8000, TBC: 0x10000, TBR: 0x20000,
} as const;

const { FL, FR, FC, LFE, BL, BR, FLC, FRC, BC, SL, SR, TC, TFL, TFC, TFR, TBL, TBC, TBR } = SPEAKER;

const ALL_SPEAKERS = TBR * 2 - 1;
const FRONT = FL | FR | FC;

/** The usual speakers for each channel count, as FLAC and Vorbis define them. */
// prettier-ignore
const USUAL_MASKS = [
  0, FC, FL | FR, FRONT, FL | FR | BL | BR, FRONT | BL | BR, FRONT | LFE | BL | BR, FRONT | LFE | BC | SL | SR,
  FRONT | LFE | BL | BR | SL | SR,
];

const HALF_POWER = Math.SQRT1_2;

/** Where a speaker goes when the output lacks it: the first choice that the output has, else onward from the last. */
// prettier-ignore
const FOLDS: Record<number, readonly (readonly [speakers: number, gain: number])[]> = {
  [FC]: [[FL | FR, HALF_POWER]],
  [BL]: [[SL, 1], [FL, HALF_POWER]],
  [BR]: [[SR, 1], [FR, HALF_POWER]],
  [SL]: [[BL, 1], [FL, HALF_POWER]],
  [SR]: [[BR, 1], [FR, HALF_POWER]],
  [BC]: [[BL | BR, HALF_POWER]],
  [FLC]: [[FL, 1]],
  [FRC]: [[FR, 1]],
  [TC]: [[FC, HALF_POWER]],
  [TFL]: [[FL, HALF_POWER]],
  [TFC]: [[FC, HALF_POWER]],
  [TFR]: [[FR, HALF_POWER]],
  [TBL]: [[BL, HALF_POWER]],
  [TBC]: [[BC, HALF_POWER]],
  [TBR]: [[BR, HALF_POWER]],
};

export type Layout = Pick<PcmFormat, 'channels' | 'channelMask'>;

const usualMask = (channels: number): number => USUAL_MASKS[Math.min(channels, 8)]!;
export const speakersIn = (mask: number): number[] =>
  Object.values<number>(SPEAKER).filter((speaker) => mask & speaker);

export const maskOf = (layout: Layout): number => layout.channelMask ?? usualMask(layout.channels);

/** The layout that a header's mask states. An empty mask, or any mask on mono, says nothing. */
export function layoutOf(channels: number, statedMask: number): Layout {
  const mask = speakersIn(statedMask & ALL_SPEAKERS)
    .slice(0, channels)
    .reduce((all, speaker) => all | speaker, 0);
  return mask === 0 || channels === 1 || mask === usualMask(channels) ? { channels } : { channels, channelMask: mask };
}

/** The channel count of the smallest usual layout that has a place for every speaker of `layout`, or else of 7.1. */
export function usualChannelsFor(layout: Layout): number {
  // One surround pair is the same pair, whether a header calls it side or back.
  const merged = (mask: number): number => (mask & (BL | BR) ? mask : (mask & ~(SL | SR)) | ((mask & (SL | SR)) >> 5));
  const wanted = merged(maskOf(layout));
  const fits = USUAL_MASKS.findIndex((mask, count) => count >= layout.channels && (wanted & ~merged(mask)) === 0);
  return fits < 0 ? 8 : fits;
}

/** Adds one input channel's gains, by output channel, to `column`. */
function route(speaker: number, gain: number, outputs: readonly number[], column: number[]): void {
  const index = outputs.indexOf(speaker);
  if (index >= 0) {
    column[index]! += gain;
    return;
  }
  const choices = FOLDS[speaker] ?? [];
  const choice = choices.find(([speakers]) => speakersIn(speakers).every((s) => outputs.includes(s))) ?? choices.at(-1);
  if (choice) for (const target of speakersIn(choice[0])) route(target, gain * choice[1], outputs, column);
}

/** Gains as `[output][input]`: ITU-R BS.775, scaled so that no output can exceed its loudest input. */
export function mixingMatrix(from: Layout, to: Layout): number[][] {
  if (to.channels === 1 && from.channels > 1) {
    const [left, right] = mixingMatrix(from, { channels: 2 });
    return [left!.map((gain, input) => (gain + right![input]!) / 2)];
  }
  const inputs = speakersIn(maskOf(from));
  const outputs = speakersIn(maskOf(to));
  const columns = Array.from({ length: from.channels }, (_, input) => {
    const column = new Array<number>(to.channels).fill(0);
    const speaker = inputs[input];
    if (from.channels === 1) column.fill(1, 0, 2);
    else if (speaker !== undefined) route(speaker, 1, outputs, column);
    // A channel with no speaker keeps its place where that is free, and otherwise joins the sides in turn.
    else if (input >= outputs.length && input < to.channels) column[input] = 1;
    else column[input % 2] = HALF_POWER;
    return column;
  });
  const rows = Array.from({ length: to.channels }, (_, output) => columns.map((column) => column[output]!));
  const loudest = Math.max(1, ...rows.map((row) => row.reduce((sum, gain) => sum + gain, 0)));
  return rows.map((row) => row.map((gain) => gain / loudest));
}

/** Mixes interleaved `samples` into `out`, which has room for exactly as many frames. */
export function mixChannels(matrix: readonly (readonly number[])[], samples: Float64Array, out: Float64Array): void {
  const outChannels = matrix.length;
  out.fill(0);
  matrix.forEach((row, output) => {
    const inChannels = row.length;
    row.forEach((gain, input) => {
      if (gain === 0) return;
      for (let i = input, o = output; o < out.length; i += inChannels, o += outChannels) out[o]! += samples[i]! * gain;
    });
  });
}
