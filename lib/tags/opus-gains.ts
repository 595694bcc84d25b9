// Opus states its gains in 256ths of a dB towards -23 LUFS, and ReplayGain in dB towards -18 (RFC 7845, 5.2.1).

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

function asReplayGain([name, value]: Field): Field | undefined {
  const scope = /^R128_(TRACK|ALBUM)_GAIN$/.exec(name)?.[1];
  if (!scope || !/^[-+]?\d{1,5}$/.test(value)) return undefined;
  return [`REPLAYGAIN_${scope}_GAIN`, `${(Number(value) / STEPS_PER_DB + REFERENCE_GAP_DB).toFixed(2)} dB`];
}

/** For writing. Each gain may come once, and one that is already in Opus's form stands. */
export function withR128Gains(fields: readonly Field[]): Field[] {
  const kept = fields.filter((field) => !asR128(field) && !NOT_FOR_OPUS.test(field[0]));
  const gains = new Map(fields.map(asR128).filter((gain) => gain !== undefined));
  return [...kept, ...fieldsNotIn([...gains], kept)];
}

/** For reading. Opus's own gains come before any ReplayGain that a tagger left. */
export function withReplayGains(fields: readonly Field[]): Field[] {
  const gains = fields.map(asReplayGain).filter((gain) => gain !== undefined);
  return [...fieldsNotIn(fields, gains).filter((field) => !asReplayGain(field)), ...gains];
}
