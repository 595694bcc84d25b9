// Which elements a packet holds, and their speakers: by a channel configuration's number, or by a program_config_element.

import { SPEAKER } from '../../pcm/channels';
import type { BitReader, BitWriter } from '../common/bits';
import { mapSpeakers, type ChannelMap } from '../common/speakers';

/** The elements of a raw_data_block. */
export const ELEMENT = { single: 0, pair: 1, coupling: 2, lfe: 3, data: 4, program: 5, fill: 6, end: 7 } as const;

export interface AudioElement {
  readonly type: number;
  /** Tells elements of one type apart. */
  readonly tag: number;
}

/** A program_config_element. Each list goes from the front of the room to the back. */
export interface Program {
  readonly front: readonly AudioElement[];
  readonly side: readonly AudioElement[];
  readonly back: readonly AudioElement[];
  readonly lfe: readonly AudioElement[];
  readonly hasCoupling: boolean;
}

export const channelsIn = (elements: readonly AudioElement[]): number =>
  elements.reduce((sum, { type }) => sum + (type === ELEMENT.pair ? 2 : 1), 0);

export const elementsOf = ({ front, side, back, lfe }: Program): AudioElement[] => [...front, ...side, ...back, ...lfe];

const { FL, FR, FC, LFE, BL, BR, FLC, FRC, BC, SL, SR, TC, TFL, TFC, TFR, TBL, TBC, TBR } = SPEAKER;

/**
 * The speakers of each channel configuration. The standard gives number 7 two front pairs, but encoders use it for the
 * usual 7.1, and so players read it that way.
 */
// prettier-ignore
const CONFIGURATIONS: Record<number, readonly number[] | undefined> = {
  1: [FC], 2: [FL, FR], 3: [FC, FL, FR], 4: [FC, FL, FR, BC], 5: [FC, FL, FR, BL, BR], 6: [FC, FL, FR, BL, BR, LFE],
  7: [FC, FL, FR, SL, SR, BL, BR, LFE], 11: [FC, FL, FR, SL, SR, BC, LFE], 12: [FC, FL, FR, SL, SR, BL, BR, LFE],
  13: [FC, FLC, FRC, FL, FR, SL, SR, BL, BR, BC, LFE, 0, TFC, TFL, TFR, 0, 0, TC, TBL, TBR, TBC, 0, 0, 0],
  14: [FC, FL, FR, BL, BR, LFE, TFL, TFR],
};

export function configurationMap(configuration: number): ChannelMap | undefined {
  const speakers = CONFIGURATIONS[configuration];
  return speakers && mapSpeakers(speakers);
}

/** Gives the channels of `elements` the speakers of `pairs` in turn. An odd one out, first or last, is `centre`. */
function speakersFor(elements: readonly AudioElement[], pairs: number[], centre: number): number[] {
  const isOdd = channelsIn(elements) % 2 === 1;
  const odd = isOdd ? elements.findIndex(({ type }) => type !== ELEMENT.pair) : -1;
  return elements.flatMap((element, index) =>
    index === odd ? [centre] : Array.from({ length: channelsIn([element]) }, () => pairs.shift() ?? 0),
  );
}

export function programMap({ front, side, back, lfe }: Program): ChannelMap {
  // With no back pair, the side pair is the one surround pair, which the usual layouts call back.
  const isUsualSurround = back.length === 0 && channelsIn(side) === 2;
  return mapSpeakers([
    ...speakersFor(front, channelsIn(front) >= 4 ? [FLC, FRC, FL, FR] : [FL, FR], FC),
    ...speakersFor(side, isUsualSurround ? [BL, BR] : [SL, SR], front.length === 1 ? FC : 0),
    ...speakersFor(back, channelsIn(back) >= 4 && side.length === 0 ? [SL, SR, BL, BR] : [BL, BR], BC),
    ...lfe.map(() => LFE),
  ]);
}

export function readProgram(bits: BitReader): Program {
  // Its tag, object type and rate repeat what is known.
  bits.skip(10);
  const [front, side, back, lfe, data, coupling] = [4, 4, 4, 2, 3, 4].map((width) => bits.read(width));
  // Hints for mixing down to mono, to stereo, and by a matrix.
  for (const width of [4, 4, 3]) if (bits.readFlag()) bits.skip(width);
  const readElements = (length: number, type?: number): AudioElement[] =>
    Array.from({ length }, () => ({ type: type ?? bits.read(1), tag: bits.read(4) }));
  const program = {
    front: readElements(front!),
    side: readElements(side!),
    back: readElements(back!),
    lfe: readElements(lfe!, ELEMENT.lfe),
    hasCoupling: coupling! > 0,
  };
  bits.skip(4 * data! + 5 * coupling!);
  bits.alignToByte();
  // A comment.
  bits.skip(8 * bits.read(8));
  return program;
}

/** Leaves out the hints, the comment, and the list of coupling elements. */
export function writeProgram(bits: BitWriter, { front, side, back, lfe }: Program, rateIndex: number): void {
  const LC_PROFILE = 1;
  bits.write(10, (LC_PROFILE << 4) | rateIndex);
  for (const { length } of [front, side, back]) bits.write(4, length);
  bits.write(2, lfe.length);
  bits.write(10, 0);
  for (const { type, tag } of [...front, ...side, ...back]) bits.write(5, (type << 4) | tag);
  for (const { tag } of lfe) bits.write(4, tag);
  bits.alignToByte();
  bits.write(8, 0);
}

/** Passes over a fill element, and returns the type of its payload. */
export function skipFill(bits: BitReader): number {
  let sizeInBytes = bits.read(4);
  if (sizeInBytes === 15) sizeInBytes += bits.read(8) - 1;
  if (sizeInBytes === 0) return 0;
  const payload = bits.read(4);
  bits.skip(8 * sizeInBytes - 4);
  return payload;
}
