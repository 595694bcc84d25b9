// Sends the same seeded scripts to jukefs and to the real mpd, and compares their replies.
// MPD_SEEDS in the environment gives more scripts.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { randomOf } from '../decode/inputs';
import { flacOf, library, mpdClient, quoted, scanned, startJukefs, startMpd, tagged } from '../support/jukefs';
import { until } from '../support/sound';

const SEEDS = Number(process.env.MPD_SEEDS ?? 4);
const STEPS = 200;

/** Long enough that no track ends by itself during a script. */
const SILENCE = flacOf(Buffer.alloc(4 * 44100 * 300));

const TRACKS = {
  'Miles/Blue/b.flac': 'ARTIST=Miles Davis|ALBUM=Blue|TITLE=So What|TRACKNUMBER=01/3|DATE=1959|GENRE=Jazz|GENRE=Modal',
  'Miles/Blue/a.flac': 'TITLE=Freddie|ARTIST=Miles Davis|ALBUM=Blue|TRACKNUMBER=2|DATE=1959|COMMENT=take 4',
  'Miles/Blue/c.flac': 'TITLE=Green|ARTIST=Miles Davis|ARTIST=Evans|ALBUM=Blue|TRACKNUMBER=10|COMPOSER=Evans',
  'Miles/Live/1.flac': 'ARTIST=Miles Davis|ALBUM=Live|TITLE=So What|DISCNUMBER=2|TRACKNUMBER=1',
  'Miles/Live/2.flac': 'ARTIST=Miles Davis|ALBUM=Live|TITLE=Say "hi" \\ it\'s|DISCNUMBER=1|TRACKNUMBER=7',
  'björk/Post/Army of Me.flac': 'ARTIST=Björk|ALBUMARTIST=Various|ALBUM=Post|TITLE=Army|DATE=1995|GENRE=Pop',
  'björk/bare.flac': '',
  'top.flac': 'TITLE=Two\nOK\nlines|ARTIST=abba|MUSICBRAINZ_TRACKID=0a1b',
};
const FILES = Object.keys(TRACKS);

const music = library({
  ...Object.fromEntries(FILES.map((path) => [path, tagged(SILENCE, TRACKS[path].split('|').filter(Boolean))])),
  'Miles/best.m3u': 'Blue/b.flac\nLive/2.flac\n',
  'Miles/Blue/cover.jpg': 'not much of a picture',
});

/** Each `<name>` in a form stands for one of these, which may have such names in turn. */
const WORDS = {
  file: [...FILES, 'nothing.flac'].map(quoted),
  folder: ['Miles', 'Miles/Blue', 'Miles/Live', 'björk', '', 'nothing'].map(quoted),
  uri: ['<file>', '<file>', '<folder>'],
  n: [0, 0, 1, 1, 2, 3, 4, 5, 7, 11, 40],
  range: ['<n>', '<n>', '<n>:<n>', '<n>:'],
  place: ['<n>', '<n>', '+<n>', '-<n>', '+0', '-0'],
  bool: [0, 1, 0, 1, 2],
  list: ['one', 'two', '"a b"'],
  tag: ['artist', 'Album', 'albumartist', 'title', 'genre', 'date', 'track', 'disc', 'composer'],
  key: ['<tag>', '<tag>', 'any', 'file'],
  value: ['Miles Davis', 'miles', 'Blue', 'BJÖRK', 'So What', 'e', '1', '1959', 'Evans', 'Various', 'top.flac', ''],
  term: [
    ...['==', '!=', 'contains'].map((operator) => `(<key> ${operator} '<value>')`),
    "(<key> =~ '^[A-M].*e')",
    "(<key> !~ 'i')",
    "(base 'Miles')",
    "(modified-since '2001-01-01T00:00:00Z')",
    "(!(<key> == '<value>'))",
  ],
  filter: ['"<term>"', '"(<term> AND <term>)"', '<key> "<value>"', '<key> "<value>" <key> "<value>"', 'base <folder>'],
  sticker: ['colour', 'rating'],
};

const FORMS = `
  add <uri>; add <uri>; add <uri> <place>; addid <uri>; addid <file> <place>; findadd <filter>
  searchadd <filter> sort -<tag> window <n>:<n>; searchadd <filter> position <n>
  delete <range>; delete <range>; deleteid <id>; move <range> <place>; moveid <id> <place>; swap <n> <n>; swapid <id> <id>
  prio <n> <range>; prioid <n> <id>; playlistinfo <range>; playlistid <id>; playlistsearch <filter>; playlistfind <filter>
  play <n>; play; playid <id>; pause; pause <bool>; stop; next; next; previous; seek <n> <n>; seekid <id> <n>.5
  seekcur <n>; seekcur +<n>; currentsong; clearerror; clear
  setvol <n>; volume -<n>; getvol; repeat <bool>; single <bool>; single oneshot; consume <bool>; crossfade <n>
  replay_gain_mode album; replay_gain_mode off; replay_gain_status
  lsinfo <uri>; listall <uri>; listallinfo <uri>; find <filter>; search <filter>; search <filter> sort <tag>
  find <filter> window <n>:<n>; list <tag>; list <tag> <filter>; list <tag> group <tag>; list file <filter>
  count <filter>; count group <tag>; count <filter> group <tag>; stats; albumart <file> <n>; readpicture <file> 0
  find "(AudioFormat =~ '44100:*:2')"; readcomments <file>; tagtypes disable <tag>; tagtypes all; tagtypes
  save <list>; load <list>; load <list> <range> <place>; load Miles/best.m3u; rm <list>; rename <list> <list>
  listplaylists; listplaylist <list>; listplaylistinfo <list>; playlistadd <list> <file>; playlistadd <list> top.flac <n>
  playlistdelete <list> <range>; playlistmove <list> <n> <n>; playlistclear <list>; searchaddpl <list> <filter>
  sticker set song <file> <sticker> <n>; sticker get song <file> <sticker>; sticker list song <file>
  sticker delete song <file> <sticker>; sticker find song Miles <sticker> > <n>`
  .split(/[;\n]/)
  .map((form) => form.trim())
  .filter(Boolean);

const MISTAKES = `
  nothing; ping x; add; add a b c; add "x; add "x"y; add x'y; command_list_end; idle nothing; password x
  play x; delete 3:1; delete x; setvol 101; setvol -1; volume 101; crossfade -1; single x; seekcur x; seek 0 -1
  prio 300 0; replay_gain_mode x; enableoutput 1; partition x; listpartitions; binarylimit 1; update ../x
  add nothing://x; save a/b; find artist; find nothing x; find "(artist == x)"; find "(artist == 'x"; find "(artist"
  find "(nothing == 'x')"; find "(artist < 'x')"; find "(artist == 'x') x"; find any x sort nothing
  list nothing; list title x; list album "Miles Davis"; list album group album; count group nothing
  tagtypes x; tagtypes enable x; tagtypes enable; tagtypes all x; sticker x song top.flac; sticker get x top.flac
  subscribe a; subscribe a; subscribe "a b"; channels; sendmessage a hi; sendmessage b hi; readmessages; unsubscribe b
  command_list_ok_begin|ping|getvol|nothing|ping|command_list_end; command_list_begin|getvol|getvol|command_list_end
  command_list_ok_begin|command_list_end; command_list_begin|ping|command_list_begin|command_list_end`
  .split(/[;\n]/)
  .map((line) => line.trim().replaceAll('|', '\n'))
  .filter(Boolean);

/** What depends on the clock, or on how often the queue's version is raised, which `plchanges` checks instead. */
const VARYING = /^(time|elapsed|bitrate|audio|uptime|db_update|playlist): [\d:.]+$/;

function comparable(request, lines) {
  let kept = lines.filter((line) => !VARYING.test(line));
  // mpd words a bad move in several ways.
  if (request.startsWith('move')) kept = kept.map((line) => line.replace(/^(ACK \[2@.*?}).*/, '$1'));
  if (request === 'stats') kept = kept.filter((line) => !line.startsWith('playtime'));
  // mpd loses a song's format when it sorts, and when it loads a playlist.
  if (/sort|^(playlist|listplaylist|current)/.test(request)) kept = kept.filter((line) => !line.startsWith('Format'));
  // Stored playlists have the time of their writing, and mpd lists them as the disk does.
  if (/^(listplaylists|lsinfo "")/.test(request)) kept = kept.filter((line) => !line.startsWith('Last-')).sort();
  return request.startsWith('sticker find') ? kept.sort() : kept;
}

async function startBoth(t) {
  const [juke, mpd] = await Promise.all([startJukefs(t, music, { device: 'null' }), startMpd(t, music)]);
  await scanned(mpd.client);
  const [ours, theirs] = [await juke.client(), await mpdClient(t, mpd.socket)];
  assert.equal(ours.greeting, theirs.greeting);
  const sent = [];

  async function both(request) {
    const replies = await Promise.all([ours.ask(request), theirs.ask(request)]);
    const [actual, expected] = replies.map((lines) => comparable(request, lines));
    assert.deepEqual(actual, expected, `${request}, after: ${sent.slice(-12).join('; ')}\n${actual}\n${expected}`);
    return replies[0];
  }
  return { ours, theirs, both, sent };
}

/** Keeps a copy of the queue's ids up to date by `plchangesposid`, as ncmpcpp does. */
function mirror(client) {
  let [version, ids] = [0, []];
  return async () => {
    const changes = (await client.ask(`plchangesposid ${version}`)).map((line) => line.split(': ')[1]);
    for (let at = 0; at + 1 < changes.length; at += 2) ids[changes[at]] = changes[at + 1];
    const status = await client.fields('status');
    version = status.playlist;
    return (ids = ids.slice(0, status.playlistlength));
  };
}

test('seeded scripts get the replies that mpd gives', { timeout: 600_000 }, async (t) => {
  const { ours, theirs, both, sent } = await startBoth(t);
  const mirrors = [ours, theirs].map(mirror);
  let [ids, successes] = [[], 0];
  for (let seed = 1; seed <= SEEDS; seed++) {
    const random = randomOf(seed);
    const pick = (choices) => String(choices[random(choices.length)]);
    const filled = (form) =>
      form.replace(/<(\w+)>/g, (_, name) => filled(pick(name === 'id' ? [...ids, 99999] : WORDS[name])));
    for (let step = 0; step < STEPS; step++) {
      const request = ids.length > 40 ? 'delete 6:' : filled(pick(FORMS));
      successes += (await both(request)).at(-1) === 'OK';
      sent.push(request);
      await both('status');
      await both('playlistinfo');
      ids = await mirrors[0]();
      assert.deepEqual(ids, await mirrors[1](), request);
    }
  }
  assert.ok(successes > (SEEDS * STEPS) / 2, `only ${successes} requests succeeded`);
});

test('a track that ends by itself is followed as in mpd, in each mode', async (t) => {
  const { ours, theirs, both } = await startBoth(t);
  for (const [position, ...modes] of [
    [0, 'consume 1'],
    [0, 'single 1'],
    [0, 'single oneshot'],
    [0, 'single 1', 'repeat 1'],
    [0, 'single 1', 'consume 1'],
    [2],
    [2, 'repeat 1'],
    [2, 'repeat 1', 'consume 1'],
  ]) {
    for (const request of ['clear', 'add Miles/Blue', 'repeat 0', 'single 0', 'consume 0', ...modes])
      await both(request);
    await both(`seek ${position} 299.8`);
    let states;
    await until('both have gone on alike', async () => {
      const replies = await Promise.all([ours.ask('status'), theirs.ask('status')]);
      states = replies.map((lines) => comparable('status', lines).join());
      return states[0] === states[1] && !/elapsed: (299|300)\./.test(replies.join());
    }).catch(() => assert.fail(`${position} ${modes}: ${states.join('\n')}`));
  }
});

test('mistakes and command lists get the replies that mpd gives, and idle tells the same', async (t) => {
  const { both } = await startBoth(t);
  for (const request of MISTAKES) await both(request);
  await both('idle subscription message');
  for (const [request, subsystem] of [
    ['add Miles', 'playlist'],
    ['play', 'player'],
    ['setvol 5', 'mixer'],
    ['repeat 1', 'options'],
    ['save x', 'stored_playlist'],
    ['sticker set song top.flac a b', 'sticker'],
    ['toggleoutput 0', 'output'],
  ]) {
    await both(request);
    assert.deepEqual(await both(`idle ${subsystem}`), [`changed: ${subsystem}`, 'OK']);
  }
  assert.deepEqual(await both('idle sticker\nnoidle'), ['OK']);
});
