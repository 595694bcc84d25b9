// Tagged files that other people's tools make, and what those tools see in ours.

import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { runProgram, scratchFile, theirPath, theirs } from './run';

export const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');

/** Runs Python with mutagen. `data` is the value given; what the script leaves in `result` comes back. */
export function python(script, data = null) {
  const program = [
    'import base64, hashlib, json, sys, mutagen',
    'from mutagen import apev2, flac, id3, mp4',
    'data, result = json.load(sys.stdin), None',
    script,
    'print(json.dumps(result))',
  ].join('\n');
  return JSON.parse(theirs('python3', ['-c', program], { input: JSON.stringify(data) }).toString());
}

const SEE = `
def picture(p): return [int(p.type), p.mime, p.desc, hashlib.sha1(p.data).hexdigest()]
def values(f):
    if hasattr(f, 'people'): return [list(pair) for pair in f.people]
    if hasattr(f, 'rating'): return [f.rating]
    if hasattr(f, 'url'): return [f.url]
    if f.FrameID == 'UFID': return [f.data.decode()]
    return [f.text] if isinstance(f.text, str) else [str(text) for text in f.text]
def see(path):
    file, fields = mutagen.File(path), {}
    pictures = [picture(p) for p in getattr(file, 'pictures', [])]
    if isinstance(file.tags, id3.ID3):
        pictures = [picture(f) for f in file.tags.getall('APIC')]
        fields = {key: values(f) for key, f in file.tags.items() if f.FrameID != 'APIC'}
    elif isinstance(file, mp4.MP4):
        items = dict(file.tags or {})
        pictures = [[3, {13: 'image/jpeg', 14: 'image/png'}[p.imageformat], '', hashlib.sha1(p).hexdigest()] for p in items.pop('covr', [])]
        fields = {key: [v.decode() if isinstance(v, bytes) else v for v in values] if isinstance(values, list) else values for key, values in items.items()}
    else:
        for name, value in file.tags or []:
            if name != 'METADATA_BLOCK_PICTURE': fields.setdefault(name, []).append(value)
            else: pictures.append(picture(flac.Picture(base64.b64decode(value))))
    return {'fields': fields, 'pictures': pictures}
result = [see(path) for path in data]`;

/** For each file: `fields`, by Vorbis name, ID3 key or MP4 item, and `pictures` as [type, MIME type, description, digest]. */
export const mutagenSees = (paths) => python(SEE, paths);

const TAG = `
for path, frames, comments, pictures in data:
    file = mutagen.File(path)
    if file.tags is None: file.add_tags()
    file.tags.clear()
    for kind, mime, desc, image in pictures:
        p = flac.Picture()
        p.type, p.mime, p.desc, p.data = kind, mime, desc, open(image, 'rb').read()
        if isinstance(file.tags, id3.ID3): file.tags.add(id3.APIC(encoding=3, type=kind, mime=mime, desc=desc, data=p.data))
        elif isinstance(file, flac.FLAC): file.add_picture(p)
        else: file.tags.append(('METADATA_BLOCK_PICTURE', base64.b64encode(p.write()).decode()))
    if isinstance(file.tags, id3.ID3):
        for key, values in frames.items():
            name, _, rest = key.partition(':')
            if name in ('TIPL', 'TMCL'): args = dict(people=values)
            elif name == 'UFID': args = dict(owner=rest, data=values[0].encode())
            elif name == 'POPM': args = dict(email=rest, rating=values[0])
            elif name[0] == 'W': args = dict(url=values[0])
            else: args = dict(desc=rest.split(':')[0], lang='XXX', text=values[0] if name == 'USLT' else values)
            file.tags.add(getattr(id3, name)(encoding=3, **args))
    else:
        for name, values in comments.items(): file.tags[name] = values
    file.save()`;

/** Each job is [path, ID3 frames, Vorbis comments, pictures]; a file takes whichever form it has a place for. */
export const mutagenTags = (jobs) => python(TAG, jobs);

/** The tags that ffprobe finds anywhere in a file, with names in lower case, and the codecs of its pictures. */
export function ffprobeSees(path) {
  const args = ['-v', 'error', '-show_format', '-show_streams', '-of', 'json', `file:${path}`];
  const { format, streams } = JSON.parse(theirs('ffprobe', args).toString());
  const entries = Object.entries({ ...streams.find(({ codec_type }) => codec_type === 'audio').tags, ...format.tags });
  return {
    tags: Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value])),
    pictures: streams.filter(({ disposition }) => disposition.attached_pic).map(({ codec_name }) => codec_name),
  };
}

/** The chapters that ffprobe finds, as [start in seconds, title]. */
export function ffprobeChapters(path) {
  const { chapters } = JSON.parse(theirs('ffprobe', ['-v', 'error', '-show_chapters', '-of', 'json', path]).toString());
  return chapters.map(({ start_time, tags }) => [Number(start_time), tags?.title ?? '']);
}

/** A hash of the audio's packets as ffmpeg finds them, which it must do with no complaint. */
export function packetHash(path) {
  const args = ['-v', 'error', '-i', path, ...'-map 0:a -c copy -f md5 -'.split(' ')];
  const { stdout, stderr, status } = runProgram(theirPath('ffmpeg'), args);
  assert.deepEqual([status, stderr], [0, ''], path);
  return stdout.toString();
}

/** The path of what ffmpeg makes. `words` are its options, or a list of them. */
export function byFfmpeg(input, extension, ...words) {
  const path = scratchFile('', `.${extension}`);
  const args = words.flatMap((word) => (Array.isArray(word) ? word : word.split(' ')));
  theirs('ffmpeg', ['-v', 'error', '-y', '-i', input, ...args, '-fflags', '+bitexact', path]);
  return path;
}

/** ffmpeg's options for chapters, each [start, end, title] in seconds. They must come first. */
export function chapterOptions(chapters) {
  const sections = chapters.map(
    ([start, end, title]) => `[CHAPTER]\nTIMEBASE=1/1000\nSTART=${start * 1000}\nEND=${end * 1000}\ntitle=${title}\n`,
  );
  return ['-f', 'ffmetadata', '-i', scratchFile(`;FFMETADATA1\n${sections.join('')}`), '-map_chapters', 1];
}

export const copyOf = (path) => scratchFile(readFileSync(path), extname(path));

/** The path of an image of noise. */
export function image(extension, size = '64x48') {
  const path = scratchFile('', `.${extension}`);
  const source = `testsrc=s=${size},noise=alls=80`;
  theirs('ffmpeg', [
    '-v',
    'error',
    '-y',
    '-f',
    'lavfi',
    '-i',
    source,
    '-frames',
    1,
    '-pix_fmt',
    extension === 'png' ? 'rgb24' : 'yuvj420p',
    path,
  ]);
  return path;
}

/** As `mutagenSees` gives the pictures that `mutagenTags` takes. */
export const seenPictures = (pictures) =>
  pictures.map(([type, mime, description, path]) => [type, mime, description, digest(readFileSync(path))]);

/** The path of a WAV of two tones. `shape` is sox's options. */
export function toneWav(seconds, shape = ['-r', 44100, '-c', 2, '-b', 16]) {
  const path = scratchFile('', '.wav');
  theirs('sox', ['-R', '-n', ...shape, path, 'synth', seconds, 'sine', 440, 'sine', 660, 'vol', 0.5]);
  return path;
}

const MAKERS = {
  flac: (wav, path) => theirs('flac', ['-sf', wav, '-o', path]),
  oga: (wav, path) => theirs('flac', ['-sf', '--ogg', wav, '-o', path]),
  mp3: (wav, path) => theirs('lame', ['--silent', wav, path]),
  ogg: (wav, path) => theirs('oggenc', ['-Q', wav, '-o', path]),
  opus: (wav, path) => theirs('opusenc', ['--quiet', wav, path]),
  m4a: (wav, path) =>
    theirs('ffmpeg', ['-v', 'error', '-y', '-i', wav, '-fflags', '+bitexact', '-movflags', 'faststart', path]),
  mp2: (wav, path) => theirs('ffmpeg', ['-v', 'error', '-y', '-i', wav, path]),
};

/** The path of a WAV's audio in the format of an extension, as that format's own tool makes it. */
export function theirEncoding(wav, extension) {
  const path = scratchFile('', `.${extension}`);
  if (MAKERS[extension]) MAKERS[extension](wav, path);
  else theirs('sox', ['-R', wav, path]);
  return path;
}

export const asAdf = (mp3) => mp3.map((byte) => byte ^ 0x22);

/** Fields as `mutagenSees` gives them. */
export function grouped(fields) {
  const groups = {};
  for (const [name, value] of fields) (groups[name] ??= []).push(value);
  return groups;
}
