// audiotags -T: editing in place, as mutagen, ffprobe and metaflac see the result.

import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { editTags, readTags } from '../../dist/lib/index';
import { retagFile } from '../../dist/lib/media/retag';
import { cat, chunk, id3v2, patched, riff, word } from '../decode/inputs';
import { start } from '../support/background';
import { assertFails, ours, ourPath, run, runProgram, scratch, scratchFile, shell } from '../support/run';
import { theirPath, theirs } from '../support/run';
import { copyOf, ffprobeSees, grouped, image, mutagenSees, mutagenTags, packetHash, python } from '../support/tags';
import { seenPictures, theirEncoding, toneWav } from '../support/tags';
import { COMMENTS, FRAMES, OPUS_COMMENTS, without } from './picard';

const { readFileSync } = fs;
const wav = toneWav(1);
const FORMATS = ['mp3', 'flac', 'oga', 'ogg', 'opus', 'wav', 'aiff', 'm4a'];
const plain = Object.fromEntries(FORMATS.map((format) => [format, theirEncoding(wav, format)]));
// The new cover takes several Ogg pages.
const [oldCover, back, newCover] = [image('jpg'), image('png'), image('png', '320x240')];
const fieldsOf = async (path, options = {}) => grouped((await readTags(path, options)).fields);
const newFolder = () => fs.mkdtempSync(join(scratch, 'edit-'));

const TITLE_KEYS = { mp3: 'TIT2', wav: 'TIT2', aiff: 'TIT2', m4a: '©nam' };
const ARTIST_KEYS = { mp3: 'TPE1', wav: 'TPE1', aiff: 'TPE1', m4a: '©ART' };

test('one call tags files of every format, and changes no packet, mode or owner', () => {
  const paths = FORMATS.map((format) => copyOf(plain[format]));
  const owner = process.getuid() === 0 ? [1234, 5678] : [process.getuid(), process.getgid()];
  for (const path of paths) {
    fs.chownSync(path, ...owner);
    fs.chmodSync(path, 0o640);
  }
  const title = 'é 日本語 🎵 $x';
  const args = ['-T', `title=${title}`, '-T', 'ARTIST=a', '-T', 'ARTIST=b', '--cover', newCover];
  assert.equal(ours('audiotags', [...args, ...paths]).length, 0);
  mutagenSees(paths).forEach(({ fields, pictures }, at) => {
    const [format, path] = [FORMATS[at], paths[at]];
    const seen = [fields[TITLE_KEYS[format] ?? 'TITLE'], fields[ARTIST_KEYS[format] ?? 'ARTIST']];
    assert.deepEqual(seen, [[title], ['a', 'b']], format);
    // mutagen does not read the picture blocks of Ogg FLAC.
    if (format !== 'oga') assert.deepEqual(pictures, seenPictures([[3, 'image/png', '', newCover]]), format);
    assert.equal(ffprobeSees(path).tags.title, title, format);
    assert.equal(packetHash(path), packetHash(plain[format]), format);
    const { mode, uid, gid } = fs.statSync(path);
    assert.deepEqual([mode & 0o7777, uid, gid], [0o640, ...owner]);
  });
  assert.ok(ours('anydec', paths).equals(ours('anydec', Object.values(plain))));
  const pathOf = (format) => paths[FORMATS.indexOf(format)];
  assert.equal(theirs('metaflac', ['--show-tag=ARTIST', pathOf('flac')]).toString(), 'ARTIST=a\nARTIST=b\n');
  theirs('flac', ['-st', pathOf('flac'), pathOf('oga')]);
  assert.doesNotMatch(`${theirs('ogginfo', [pathOf('ogg')])}${theirs('opusinfo', [pathOf('opus')])}`, /warning/i);
});

test('an edit leaves every other field and picture as it was', async () => {
  const formats = ['mp3', 'flac', 'ogg', 'opus', 'wav', 'aiff'];
  const paths = formats.map((format) => copyOf(plain[format]));
  const pictures = [
    [3, 'image/jpeg', 'old', oldCover],
    [4, 'image/png', 'back', back],
  ];
  mutagenTags(paths.map((path, at) => [path, FRAMES, formats[at] === 'opus' ? OPUS_COMMENTS : COMMENTS, pictures]));
  const before = mutagenSees(paths);
  ours('audiotags', ['-T', 'TITLE=new', '-T', 'ARTIST=', '-T', 'TRACKNUMBER=7', '--cover', newCover, ...paths]);
  mutagenSees(paths).forEach((after, at) => {
    const changed = TITLE_KEYS[formats[at]]
      ? { TIT2: ['new'], TRCK: ['7/12'] }
      : { TITLE: ['new'], TRACKNUMBER: ['7'] };
    assert.deepEqual(after.fields, { ...without(before[at].fields, /^(ARTIST|TPE1)$/), ...changed });
    assert.deepEqual(after.pictures, seenPictures([[3, 'image/png', '', newCover], pictures[1]]));
  });
  await editTags(paths[2], { pictures: [] });
  assert.equal(packetHash(paths[2]), packetHash(plain.ogg));
});

const mp3 = readFileSync(plain.mp3);
const flac = readFileSync(plain.flac);
const SECRET = cat('owner\0\xff\xfb\0 opaque');
const WITH_UNKNOWN = {
  'a private ID3 frame': cat(id3v2('PRIV', SECRET), mp3),
  'an ID3 frame that nobody defines': cat(id3v2('ZZZZ', SECRET), mp3),
  "FLAC's application block": cat(
    flac.subarray(0, 42),
    '\x02',
    word(SECRET.length, 3, true),
    SECRET,
    flac.subarray(42),
  ),
  'a FLAC block of a reserved type': cat(
    flac.subarray(0, 42),
    'd',
    word(SECRET.length, 3, true),
    SECRET,
    flac.subarray(42),
  ),
  'a WAV chunk of odd size after the audio': riff(readFileSync(wav).subarray(12), chunk('iXML', cat(SECRET, '!!'))),
};
for (const [what, bytes] of Object.entries(WITH_UNKNOWN)) {
  test(`${what} is kept`, async () => {
    const path = scratchFile(bytes);
    for (const id3Version of [undefined, 4, 3]) {
      await editTags(path, { fields: [['TITLE', `v${id3Version}`]], id3Version, onWarning() {} });
      assert.ok(readFileSync(path).includes(SECRET));
      assert.deepEqual((await fieldsOf(path)).TITLE, [`v${id3Version}`]);
    }
  });
}

test('ADTS has its tags in ID3v2', () => {
  const path = scratchFile(
    ours('aacenc', ['--adts', '-T', 'TITLE=old', '-T', 'ALBUM=kept'], { input: readFileSync(wav) }),
    '.aac',
  );
  const hash = packetHash(path);
  ours('audiotags', ['-T', 'TITLE=new', path]);
  const { title, album } = ffprobeSees(path).tags;
  assert.deepEqual([title, album, packetHash(path)], ['new', 'kept', hash]);
});

test('an M4A of ours keeps its exact length through an edit, even by --tags', () => {
  for (const to of ['file', 'pipe']) {
    const path = scratchFile(ours('aacenc', ['--cover', oldCover], { input: readFileSync(wav), to }), '.m4a');
    const [audio, [{ fields }]] = [ours('aacdec', [path]), mutagenSees([path])];
    ours('audiotags', ['--tags', plain.wav, '--cover', newCover, path]);
    assert.deepEqual(mutagenSees([path]), [{ fields, pictures: seenPictures([[3, 'image/png', '', newCover]]) }]);
    assert.ok(ours('aacdec', [path]).equals(audio));
  }
});

test('a dropped field does not come back from APE or ID3v1', async () => {
  const path = copyOf(plain.mp3);
  python(
    `ape = apev2.APEv2(); ape['Title'] = 'ape'; ape['Mood'] = 'kept'; ape.save(data)
tag = id3.ID3(); tag.add(id3.TIT2(text='main')); tag.add(id3.TPE1(text='old')); tag.save(data, v1=2)`,
    path,
  );
  ours('audiotags', ['-T', 'TITLE=', '-T', 'ARTIST=new', path]);
  assert.deepEqual(await fieldsOf(path), { ARTIST: ['new'], MOOD: ['kept'] });
  assert.match(readFileSync(path).subarray(-128).toString('latin1'), /^TAG\0{30}new\0/);
});

test('--id3v2.3 writes UTF-16 and the frames of that version, in mp3enc and audiotags', () => {
  const fields = ['-T', 'TITLE=Тихий 🎵', '-T', 'DATE=1999-12-31', '--cover', oldCover];
  const input = readFileSync(wav);
  const encoded = scratchFile(ours('mp3enc', ['--id3v2.3', ...fields], { input }), '.mp3');
  const converted = scratchFile(ours('mp3enc', fields, { input }), '.mp3');
  const edited = copyOf(plain.mp3);
  ours('audiotags', ['--id3v2.3', converted]);
  ours('audiotags', ['--id3v2.3', ...fields, edited]);
  const seen = python(
    `tags = [id3.ID3(path, translate=False) for path in data]
result = [[t.version[1], {f.FrameID: [int(f.encoding), str(getattr(f, 'text', [''])[0])] for f in t.values()}] for t in tags]`,
    [encoded, converted, edited],
  );
  const frames = { TIT2: [1, 'Тихий 🎵'], TYER: [1, '1999'], TDAT: [1, '3112'], APIC: [1, ''] };
  assert.deepEqual(seen, new Array(3).fill([3, frames]));
  ours('audiotags', ['-T', 'ALBUM=later', edited]);
  assert.equal(readFileSync(edited)[3], 3);
  assertFails(run('audiotags', ['--id3v2.3', copyOf(plain.flac)]), 'audiotags', 0, /FLAC .* gets no ID3v2/);
});

const CODE_PAGES = [
  ['windows-1251', '\xd2\xe8\xf5\xe8\xe9 \xe2\xe5\xf7\xe5\xf0', 'Тихий вечер'],
  ['shift_jis', '\x90\xc3\x82\xa9\x82\xc8\x96\xe9', '静かな夜'],
];
for (const [tagEncoding, stored, title] of CODE_PAGES) {
  test(`--tag-encoding ${tagEncoding} shows, copies and mends a title`, async () => {
    const inId3v2 = scratchFile(cat(id3v2('TIT2', `\0${stored}`), mp3), '.mp3');
    const inId3v1 = scratchFile(cat(mp3, patched(Buffer.alloc(128), 0, `TAG${stored}`)), '.mp3');
    const inRiff = scratchFile(riff(readFileSync(wav).subarray(12), chunk('LIST', cat('INFO', chunk('INAM', stored)))));
    const paths = [inId3v2, inId3v1, inRiff];
    const named = ['--tag-encoding', tagEncoding];
    // An edit that is not told the code page must leave the text fit to be read with it later.
    ours('audiotags', ['-T', 'ALBUM=x', ...paths]);
    assert.equal(
      ours('audiotags', [...named, ...paths])
        .toString()
        .split(`TITLE=${title}\n`).length,
      4,
    );
    const copy = ours('flacenc', ['--tags', inId3v2, ...named], { input: readFileSync(wav) });
    assert.deepEqual((await fieldsOf(copy)).TITLE, [title]);
    ours('audiotags', ['-T', 'ALBUM=y', ...named, ...paths]);
    for (const path of paths) assert.deepEqual((await fieldsOf(path)).TITLE, [title]);
  });
}

test('an edit that changes nothing does not touch the file, and a link stays a link', () => {
  const path = copyOf(plain.ogg);
  const link = join(newFolder(), 'link.ogg');
  fs.symlinkSync(path, link);
  ours('audiotags', ['-T', 'TITLE=t', link]);
  assert.ok(fs.lstatSync(link).isSymbolicLink());
  const { ino, mtimeMs } = fs.statSync(path);
  ours('audiotags', ['-T', 'TITLE=t', '-T', 'ALBUM=', path]);
  assert.deepEqual([fs.statSync(path).ino, fs.statSync(path).mtimeMs], [ino, mtimeMs]);
});

test('what cannot be edited is one line, is left alone, and costs no other file', async () => {
  const good = copyOf(plain.flac);
  const cases = [
    [scratchFile('plain text'), /this is not audio/],
    [theirEncoding(wav, 'au'), /the tags of Sun audio cannot be edited/],
    [scratchFile(flac.subarray(0, 60)), /metadata is missing or damaged/],
    [scratchFile(readFileSync(plain.ogg).subarray(0, 200)), /headers are missing or damaged/],
    [scratchFile(readFileSync(plain.m4a).subarray(0, 200)), /moov box, is missing or damaged/],
  ];
  for (const [index, [path, pattern]] of cases.entries()) {
    const before = readFileSync(path);
    assertFails(run('audiotags', ['-T', `TITLE=${index}`, path, good]), 'audiotags', 1, pattern);
    assert.ok(readFileSync(path).equals(before));
    assert.deepEqual((await fieldsOf(good)).TITLE, [String(index)]);
  }
  const refusals = [
    [['-T', 'A=b'], 2, /name the files/],
    [['-T', 'A=b', '-j', good], 2, /-j is for showing/],
    [['--cover', wav, good], 1, /--cover .* not a JPEG/],
    [['--tag-encoding', 'klingon', good], 2, /'klingon' is not a code page/],
  ];
  for (const [args, status, pattern] of refusals) assertFails(run('audiotags', args), 'audiotags', status, pattern);
});

test('a full disk leaves each old file whole, and nothing beside it', () => {
  const cwd = newFolder();
  const paths = Object.values(plain).join(' ');
  // A copy of another test's mount would keep its server from ending.
  const script = `umount -alcq -t fuse.mixfs,fuse.jukefs 2>/dev/null
    set -e; mkdir disk; mount -t tmpfs -o size=1m none disk; cp ${paths} disk; cd disk
    cat /dev/zero >.filler 2>/dev/null || truncate -s -16k .filler
    ${ourPath('audiotags')} --cover ${newCover} * || echo status $?
    for path in ${paths}; do cmp $path $(basename $path); done; ls -A | wc -l`;
  const asRoot = process.getuid() === 0 ? [] : ['--map-root-user'];
  const { stdout, stderr } = runProgram(theirPath('unshare'), [...asRoot, '--mount', 'bash', '-c', script], { cwd });
  assert.equal(stdout.toString(), `status 1\n${FORMATS.length + 1}\n`, stderr);
  assert.match(stderr, new RegExp(`^(audiotags: \\S+: cannot write: no space left.*\\n){${FORMATS.length}}$`));
});

for (const signal of ['SIGKILL', 'SIGTERM']) {
  test(`${signal} during an edit leaves the old file or the new one, whole`, async () => {
    const folder = newFolder();
    const path = join(folder, 'long.mp3');
    const audio = Buffer.alloc(mp3.length * 3000, mp3);
    fs.writeFileSync(path, audio);
    const watcher = fs.watch(folder, () => editor.kill(signal));
    const editor = start(ourPath('audiotags'), ['-T', 'TITLE=new', path]);
    await editor.ended;
    watcher.close();
    const after = readFileSync(path);
    assert.ok(after.subarray(-audio.length).equals(audio));
    assert.deepEqual(await fieldsOf(path), after.length > audio.length ? { TITLE: ['new'] } : {});
    if (signal === 'SIGTERM') assert.deepEqual(fs.readdirSync(folder), ['long.mp3']);
    fs.rmSync(folder, { recursive: true });
  });
}

test('a name that is not UTF-8 is edited under that name', () => {
  const script = `f=$'caf\\xe9.flac'; cp ${plain.flac} $f; audiotags -T TITLE=t $f; metaflac --show-tag=TITLE $f; ls -A | wc -l`;
  assert.equal(shell(script, { cwd: newFolder() }).stdout.toString(), 'TITLE=t\n1\n');
});

test('an edit keeps extended attributes, and says that other hard links are left behind', () => {
  const path = copyOf(plain.flac);
  python("import os; os.setxattr(data, 'user.rating', b'5\\0'); os.setxattr(data, 'user.empty', b'')", path);
  fs.linkSync(path, `${path}.link`);
  const { status, stderr } = run('audiotags', ['-T', 'TITLE=x', path]);
  assert.deepEqual([status, `${stderr}`], [0, `audiotags: ${path}: its other hard links still lead to the old file\n`]);
  const seen = python('import os; result = {n: list(os.getxattr(data, n)) for n in os.listxattr(data)}', path);
  assert.deepEqual([seen['user.rating'], seen['user.empty']], [[53, 0], []]);
});

test('an edit gives way to a program that writes to the file meanwhile', async () => {
  const path = copyOf(plain.mp3);
  const change = (old) => {
    fs.appendFileSync(path, 'more');
    return { ...old, fields: [['TITLE', 'x']] };
  };
  await assert.rejects(retagFile(path, change), /another program changed it meanwhile/);
  assert.deepEqual(readFileSync(path), cat(readFileSync(plain.mp3), Buffer.from('more')));
});

test('--tags names the parts of a tag that it cannot copy', () => {
  const paths = { mp3: copyOf(plain.mp3), m4a: copyOf(plain.m4a) };
  python(
    `t = id3.ID3(); t.add(id3.PRIV(owner='x', data=b'y')); t.add(id3.TLEN(text='1'))
t.add(id3.CHAP(element_id='c', start_time=0, end_time=9, sub_frames=[id3.APIC(data=b'x')])); t.save(data['mp3'])
from mutagen.mp4 import MP4; m = MP4(data['m4a']); m['rtng'] = [1]; m.save()`,
    paths,
  );
  const lost = { mp3: "the ID3 frame PRIV, the chapters' pictures", m4a: 'the MP4 item rtng' };
  for (const [format, path] of Object.entries(paths)) {
    const { status, stderr } = run('audiotags', ['--tags', path, copyOf(plain.flac)]);
    assert.deepEqual([status, `${stderr}`], [0, `audiotags: --tags ${path}: not copied: ${lost[format]}\n`]);
  }
});

test('a text frame with a space in place of its encoding is read as Latin-1', () => {
  assert.match(ours('audiotags', [], { input: cat(id3v2('TIT2', ' Caf\xe9'), mp3) }).toString(), /^TITLE=Café$/m);
});
