// The music that the tests of jukefs share.

import { flacOf, library, tagged } from '../support/jukefs';
import { noise } from '../support/sound';

/** It outlasts any test. */
export const LONG = flacOf(Buffer.alloc(4 * 44100 * 300));

/** Brief tracks, each of its own sound. */
export const SOUNDS = [1, 2, 3].map((seed) => noise(0.3, { seed }));
export const BRIEF = SOUNDS.map(flacOf);

export const [SO_WHAT, FREDDIE, ARMY] = ['Miles/Blue/b.flac', 'Miles/Blue/a.flac', 'Björk/Army of Me.flac'];

/** Three long tracks, and any other files. */
export const smallLibrary = (others = {}) =>
  library({
    [SO_WHAT]: tagged(LONG, [
      'ARTIST=Miles Davis',
      'ALBUM=Kind of Blue',
      'TITLE=So What',
      'TRACKNUMBER=1',
      'DATE=1959',
    ]),
    [FREDDIE]: tagged(LONG, [
      'ARTIST=Miles Davis',
      'ALBUM=Kind of Blue',
      'TITLE=Freddie',
      'TRACKNUMBER=2',
      'DATE=1959',
    ]),
    [ARMY]: tagged(LONG, ['ARTIST=Björk', 'TITLE=Army of Me', 'DATE=1995-04-21', 'GENRE=Pop']),
    ...others,
  });
