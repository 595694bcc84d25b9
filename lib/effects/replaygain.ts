import { malformed } from '../base/errors';
import { fromDecibels } from '../pcm/decibels';
import { replayGainNumber, type Field } from '../tags/tags';

/** No recording needs more; a tag beyond it is a fault, which must not reach a speaker. */
const MAX_GAIN_DB = 64;

function checkedNumber(fields: readonly Field[], name: string, lowest: number, highest: number): number | undefined {
  const text = fields.find(([candidate, value]) => candidate === name && value.trim() !== '')?.[1];
  if (text === undefined) return undefined;
  const value = replayGainNumber(text);
  if (value >= lowest && value <= highest) return value;
  const range = highest === Infinity ? `of ${lowest} or more` : `from ${lowest} to ${highest}`;
  throw malformed(`${name} is '${text.slice(0, 40)}', not a number ${range}`);
}

/**
 * The factor that ReplayGain tags ask for, lowered if need be so that the tagged peak stays within full scale.
 * Where the preferred gain is missing, the other serves. Undefined: there is neither.
 */
export function replayGainFactor(fields: readonly Field[], preferred: 'TRACK' | 'ALBUM'): number | undefined {
  const scopes = preferred === 'TRACK' ? ['TRACK', 'ALBUM'] : ['ALBUM', 'TRACK'];
  for (const [index, scope] of scopes.entries()) {
    const gainDb = checkedNumber(fields, `REPLAYGAIN_${scope}_GAIN`, -MAX_GAIN_DB, MAX_GAIN_DB);
    if (gainDb === undefined) continue;
    const peakOf = (of: string): number | undefined => checkedNumber(fields, `REPLAYGAIN_${of}_PEAK`, 0, Infinity);
    const peak = peakOf(scope) || peakOf(scopes[1 - index]!) || 0;
    return Math.min(fromDecibels(gainDb), 1 / peak);
  }
  return undefined;
}
