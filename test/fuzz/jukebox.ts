// Rows for the jukebox's parsers: its languages, and its quick reading of FLAC.

import assert from 'node:assert/strict';
import { malformed } from '../../dist/lib/base/errors';
import { memorySource } from '../../dist/lib/io/source';
import { parseAppointment } from '../../dist/lib/jukebox/core/appointment';
import { parseOrder } from '../../dist/lib/jukebox/core/control';
import { range, splitRequest, UnknownCommand } from '../../dist/lib/jukebox/mpd/words';
import { parseFilter } from '../../dist/lib/jukebox/music/filter';
import { describePlainFlac } from '../../dist/lib/jukebox/music/plain-flac';
import { bareTrack, packTags } from '../../dist/lib/jukebox/music/track';
import { Refusal } from '../../dist/lib/jukebox/state/refusal';
import { parseRights } from '../../dist/lib/jukebox/state/rights';
import { describe } from '../../dist/lib/media/describe';
import { cat, flac, music } from '../decode/inputs';

async function bytesOf(source) {
  await source.fill(Infinity);
  return Buffer.from(source.window);
}

/** A row for a parser of text, whose refusal counts as a failure in one line. */
const textRow = (sample, parse) => [
  () => Buffer.from(sample),
  async (source) => {
    const text = (await bytesOf(source)).toString();
    try {
      return parse(text);
    } catch (error) {
      if (!(error instanceof Refusal || error instanceof UnknownCommand)) throw error;
      throw malformed(JSON.stringify(error.message));
    }
  },
];

const TRACK = { ...bareTrack('a/b.flac'), format: '44100:16:2', tags: '\nARTIST=Björk\nDATE=1995' };
const NOTES = { of: () => ({ plays: 1, preferences: new Map([['tags', 'calm']]) }), weightOf: () => 1 };

/** Whenever the quick way answers, it is with what `describe` says. */
async function readPlainFlac(source) {
  const bytes = await bytesOf(source);
  const quick = describePlainFlac(
    (into, count, offset) => bytes.subarray(offset, offset + count).copy(into),
    bytes.length,
  );
  if (!quick) throw malformed('it is out of the ordinary');
  const { format, seconds, tags } = await describe(memorySource(bytes), { skipPictures: true }).catch(assert.fail);
  assert.deepEqual(quick, {
    seconds,
    format: `${format.rate}:${format.bits}:${format.channels}`,
    tags: packTags(tags.fields),
  });
  return quick;
}

export const JUKEBOX_PARSERS = {
  'MPD request': textRow('move "1:\\2"  0:\t5 "7"', (text) => splitRequest(text).slice(1).map(range)),
  'MPD filter': textRow(
    `((artist =~ '^B.*k') AND (!(base "a\\"")) AND (AudioFormat =~ '*:16:2') AND (modified-since '2001-01-01'))`,
    (text) => parseFilter(text, { ignoresCase: false })(TRACK),
  ),
  mood: textRow("((year >= 1990) OR (tags == 'calm'))\npref:colour != 'red'\nany contains 'ö'", (text) =>
    parseFilter(text, { ignoresCase: true, notes: NOTES })(TRACK),
  ),
  'line of ctl': textRow('seek +1:02.5', (text) => typeof parseOrder(text)),
  'line of the schedule': textRow('2099-01-31 07:00:30 ctl move 12 3', (text) => parseAppointment('ann', text).text),
  rights: textRow('+read,global prefs -move_any all', (text) => [...parseRights(text, new Set())]),
  'plain FLAC': [
    () => cat(flac(music(100), '--padding=40 -T TITLE=a -T year=1999 -T EMPTY= -T ARTIST=b')),
    readPlainFlac,
  ],
};
