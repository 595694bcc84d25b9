// MPD's commands for the player, its modes and its one output.

import type { Jukebox } from '../core/jukebox';
import type { QueueEntry } from '../queue/queue';
import { invalid, missing } from '../state/refusal';
import type { Setting } from '../state/settings';
import { command, type Client, type Command, type Commands } from './client';
import { durationText, entryText, fieldLines, type Fields } from './songs';
import { boolean, float, integer, unsigned } from './words';

const flag = (value: string): string => ({ off: '0', on: '1' })[value] ?? value;

function timeFields({ track }: QueueEntry, seconds: number): Fields {
  return {
    time: `${Math.round(seconds)}:${Math.round(track.seconds)}`,
    elapsed: seconds.toFixed(3),
    bitrate: track.seconds > 0 ? Math.round((8 * track.size) / track.seconds / 1000) : 0,
    duration: track.seconds > 0 && durationText(track.seconds),
    audio: track.format || false,
  };
}

function status({ deck, queue, scanner, settings }: Jukebox): Fields {
  // Asked first, since asking may find that the track has ended.
  const { seconds } = deck;
  const { volume, repeat, random, single, consume, crossfade } = settings.values;
  const { current } = queue;
  // mpd names the current entry as the next even when it is to be consumed.
  const again = repeat === 'on' ? current : undefined;
  const next = (single === 'off' ? undefined : again) ?? (current && deck.following(current)) ?? again;
  return {
    volume,
    repeat: flag(repeat),
    random: flag(random),
    single: flag(single),
    consume: flag(consume),
    partition: 'default',
    playlist: queue.version,
    playlistlength: queue.entries.length,
    mixrampdb: 0,
    state: deck.state,
    xfade: crossfade || false,
    song: current?.position,
    songid: current?.id,
    ...(deck.active && timeFields(deck.active, seconds)),
    updating_db: scanner.runningId,
    error: deck.error,
    nextsong: next?.position,
    nextsongid: next?.id,
  };
}

type Lookup = (client: Client, text: string) => QueueEntry;
const byPosition: Lookup = ({ jukebox }, text) => jukebox.picks.entryAt(unsigned(text));
const byId: Lookup = ({ jukebox }, text) => jukebox.picks.entryWithId(unsigned(text));

const play = (lookUp: Lookup): Command =>
  command('pause', 0, 1, (client, text = '-1') => {
    client.jukebox.deck.play(client.user, text === '-1' ? undefined : lookUp(client, text));
  });

const seek = (lookUp: Lookup): Command =>
  command('scratch', 2, 2, (client, which, time) => {
    if (float(time) < 0) throw invalid(`Negative value not allowed: ${time}`);
    client.jukebox.deck.seek(client.user, () => float(time), lookUp(client, which));
  });

/** `valueOf` checks MPD's word, and gives the one that `ctl` would take. */
const setting = (name: Setting, valueOf: (text: string) => string | number): Command =>
  command(name === 'volume' ? 'volume' : 'global-prefs', 1, 1, ({ jukebox, user }, text) => {
    jukebox.settings.set(user, name, String(valueOf(text)));
  });

const onOrOff = (text: string): string => (boolean(text) ? 'on' : 'off');

const matching = (form: RegExp, complaint: string) => (text: string) => {
  if (!form.test(text)) throw invalid(complaint);
  return text;
};

const switchOutput = (turnsOn: (isOn: boolean) => boolean): Command =>
  command('global-prefs', 1, 1, ({ jukebox: { settings }, user }, id) => {
    if (unsigned(id) !== 0) throw missing('No such audio output');
    settings.set(user, 'output', turnsOn(settings.values.output === 'on') ? 'on' : 'off');
  });

export const PLAYBACK_COMMANDS: Commands = {
  status: command('read', 0, 0, (client) => {
    const lines = fieldLines(status(client.jukebox));
    if (!client.appended?.entries.length) client.appended = { from: client.jukebox.queue.entries.length, entries: [] };
    return lines;
  }),
  currentsong: command('read', 0, 0, (client) => {
    const { current } = client.jukebox.queue;
    return current ? [entryText(client, current)] : [];
  }),
  clearerror: command('play', 0, 0, ({ jukebox, user }) => jukebox.deck.clearError(user)),

  play: play(byPosition),
  playid: play(byId),
  pause: command('pause', 0, 1, ({ jukebox, user }, text?: string) => {
    jukebox.deck.pause(user, text === undefined ? undefined : boolean(text));
  }),
  stop: command('pause', 0, 0, ({ jukebox, user }) => jukebox.deck.stop(user)),
  next: command('scratch', 0, 0, ({ jukebox, user }) => jukebox.deck.next(user)),
  previous: command('scratch', 0, 0, ({ jukebox, user }) => jukebox.deck.previous(user)),
  seek: seek(byPosition),
  seekid: seek(byId),
  seekcur: command('scratch', 1, 1, ({ jukebox, user }, text) => {
    const seconds = float(text);
    jukebox.deck.seek(user, (now) => (/^[-+]/.test(text) ? now + seconds : seconds));
  }),

  getvol: command('read', 0, 0, ({ jukebox }) => fieldLines({ volume: jukebox.settings.values.volume })),
  setvol: setting('volume', (text) => unsigned(text, 100)),
  volume: command('volume', 1, 1, ({ jukebox, user }, text) => {
    jukebox.settings.changeVolume(user, integer(text, -100, 100));
  }),
  repeat: setting('repeat', onOrOff),
  random: setting('random', onOrOff),
  consume: setting('consume', onOrOff),
  single: setting('single', matching(/^(0|1|oneshot)$/, 'Unrecognized single mode, expected 0, 1, or oneshot')),
  crossfade: setting('crossfade', unsigned),
  replay_gain_mode: setting('replaygain', matching(/^(off|track|album|auto)$/, 'Unrecognized replay gain mode')),
  replay_gain_status: command('read', 0, 0, ({ jukebox }) =>
    fieldLines({ replay_gain_mode: jukebox.settings.values.replaygain }),
  ),

  outputs: command('read', 0, 0, ({ jukebox: { options, settings } }) =>
    fieldLines({
      outputid: 0,
      outputname: options.outputName,
      plugin: 'audio9',
      outputenabled: flag(settings.values.output),
    }),
  ),
  enableoutput: switchOutput(() => true),
  disableoutput: switchOutput(() => false),
  toggleoutput: switchOutput((isOn) => !isOn),
};
