// Opus states its gains in 256ths of a dB towards -23 LUFS, and ReplayGain in dB towards -18 (RFC 7845, 5.2.1).

import type { TagEdit } from './edit';
import { fieldsNotIn, replayGainNumber, type Field } from './tags';

const REFERENCE_GAP_DB = 5;
const STEPS_PER_DB = 256;

/** The RFC asks that these be left out, and a lossy codec moves the peaks anyway. */
const NOT_FOR_OPUS = /^REPLAYGAIN_((TRACK|ALBUM)_PEAK|REFERENCE_LOUDNESS)$/;

function asR128([name, value]: Field): Field | undefined {
  const scope = /^REPLAYGAIN_(TRACK|ALBUM)_GAIN$/.exec(name)?.[1];
  if (!scope) return undefined;
  const steps = Math.round((replayGainNumber(value) - REFERENCE_GAP_DB) * STEPS_PER_DB);
  if (Number.isNaN(steps)) return undefined;
  return [`R128_${scope}_GAIN`, String(Math.max(-(2 ** 15), Math.min(2 ** 15 - 1, steps)))];
}

const R128_GAIN = /^R128_(TRACK|ALBUM)_GAIN$/;

/** The RFC allows a whole number of 16 bits, in at most six characters. */
export const isBadR128Gain = ([name, value]: Field): boolean =>
  R128_GAIN.test(name) && !(/^[-+]?\d{1,5}$/.test(value) && Number(value) >= -(2 ** 15) && Number(value) < 2 ** 15);

/** The name under which a field of Opus is read. */
export const replayGainName = (name: string): string => name.replace(R128_GAIN, 'REPLAYGAIN_$1_GAIN');

function asReplayGain(field: Field): Field | undefined {
  const [name, value] = field;
  if (!R128_GAIN.test(name) || isBadR128Gain(field)) return undefined;
  return [replayGainName(name), `${(Number(value) / STEPS_PER_DB + REFERENCE_GAP_DB).toFixed(2)} dB`];
}

/** For writing. Each gain comes once, with its last sound value, and one that is already in Opus's form stands. */
export function withR128Gains(fields: readonly Field[]): Field[] {
  const own = fields.filter(asReplayGain);
  const others = fields.filter((field) => !asR128(field) && !R128_GAIN.test(field[0]) && !NOT_FOR_OPUS.test(field[0]));
  return [...others, ...new Map([...fields.map(asR128).filter((gain) => gain !== undefined), ...own])];
}

/** For reading. Opus's own gains come before any ReplayGain that a tagger left. */
export function withReplayGains(fields: readonly Field[]): Field[] {
  const gains = fields.map(asReplayGain).filter((gain) => gain !== undefined);
  return [...fieldsNotIn(fields, gains).filter((field) => !asReplayGain(field)), ...gains];
}

/** An edit under the names that Opus stores. A gain that has not changed is not in it, and so keeps its exact value. */
export function inOpusNames(edit: TagEdit): TagEdit {
  const changed = new Set([...edit.changedNames].map(replayGainName));
  const r128Names = ['R128_TRACK_GAIN', 'R128_ALBUM_GAIN'].filter((name) => changed.has(replayGainName(name)));
  const fields = edit.tags.fields.filter(
    ([name]) => changed.has(replayGainName(name)) || !/^(REPLAYGAIN|R128)_/.test(name),
  );
  return {
    ...edit,
    tags: { ...edit.tags, fields: withR128Gains(fields) },
    changedNames: new Set([...changed, ...r128Names]),
  };
}
