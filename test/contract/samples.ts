// A file for each codec of each container in lib/media's two tables, written by ffmpeg.
// A new row of either table fails here until it is given ffmpeg's name for it, or is listed as having no writer.

import assert from 'node:assert/strict';
import { CONTAINERS } from '../../dist/lib/media/containers';
import { adf, ffmpeg, music } from '../decode/inputs';
import { cached } from '../support/cache';

// prettier-ignore
export const MUXERS = {
  wav: 'wav', au: 'au', aiff: 'aiff', mpeg: 'mp3', adf: 'mp3', flac: 'flac', ogg: 'ogg -page_duration 100000', mp4: 'mp4 -movflags faststart',
  matroska: 'matroska -cluster_time_limit 200', adts: 'adts', ac3: 'ac3', wave64: 'w64', caf: 'caf', asf: 'asf', wavpack: 'wv',
  tta: 'tta', dts: 'dts', truehd: 'truehd', avi: 'avi', flv: 'flv', programStream: 'vob', transportStream: 'mpegts',
  latm: 'latm', realMedia: 'rm', creativeVoice: 'voc', mlp: 'mlp', ircam: 'ircam', sox: 'sox',
};

const TELEPHONE = '-ac 1 -ar 8000';

// prettier-ignore
const ENCODERS = {
  pcm: 'pcm_s16le', imaAdpcm: 'adpcm_ima_wav', msAdpcm: 'adpcm_ms', ima4: 'adpcm_ima_qt', mpeg: 'libmp3lame', flac: 'flac',
  vorbis: 'libvorbis', opus: 'libopus', speex: 'libspeex -ac 1 -ar 16000', aac: 'aac -aac_pns 0', alac: 'alac', ac3: 'ac3',
  eac3: 'eac3', dts: 'dca', truehd: 'truehd', gsm: `libgsm ${TELEPHONE}`, gsmMs: `libgsm_ms ${TELEPHONE}`,
  g722: 'g722 -ac 1 -ar 16000', g726: `g726 ${TELEPHONE}`, g726le: `g726le ${TELEPHONE}`, wma: 'wmav2',
  otherLossy: 'mp2', otherLossless: 'flac',
};

/** Pairs that need other words. */
// prettier-ignore
const SPECIAL = {
  'au pcm': '-f au', 'aiff pcm': '-f aiff', 'ac3 eac3': '-f eac3', 'wavpack otherLossless': '-f wv', 'tta otherLossless': '-f tta',
  'dts otherLossy': '-f dts', 'truehd otherLossless': '-f truehd', 'flv otherLossy': '-c:a libmp3lame -f flv',
  'flv otherLossless': '-c:a pcm_s16le -ar 44100 -f flv', 'avi otherLossless': '-c:a pcm_s16le -f avi', 'asf otherLossless': '-c:a pcm_s16le -f asf',
  'latm otherLossy': '-c:a aac -aac_pns 0 -f latm', 'realMedia otherLossy': '-f rm', 'creativeVoice otherLossy': '-c:a pcm_s16le -f voc',
  'mlp otherLossless': '-f mlp', 'ircam otherLossless': '-f ircam', 'sox otherLossless': '-f sox',
  'programStream otherLossless': '-c:a pcm_s16be -f vob',
  ...Object.fromEntries(['pcm', 'ima4', 'gsm', 'imaAdpcm', 'msAdpcm'].map((codec) => [`mp4 ${codec}`, `-c:a ${ENCODERS[codec]} -f mov -movflags faststart`])),
};

/** Containers, codecs and pairs that ffmpeg 5.1 cannot write. Their own tests build what they need. */
// prettier-ignore
const NO_WRITER = [
  'sphere', 'ape', 'tak', 'shorten', 'musepack7', 'musepack8', 'dsf', 'dff', 'amr', 'amrNb', 'amrWb', 'wmaLossless', 'wav g726le',
  'wave64 g726le', 'au g722', 'aiff g722', 'aiff gsm', 'mp4 gsmMs', 'caf aac', 'caf flac', 'caf opus', 'transportStream otherLossless',
  'latm otherLossless', 'realMedia otherLossless', 'amiga', 'qcp', 'xwma', 'twinVq', 'openMg',
];

function wordsFor(container, codec) {
  const special = SPECIAL[`${container} ${codec}`];
  assert.ok(
    special || (MUXERS[container] && ENCODERS[codec]),
    `say in ${__filename} how ffmpeg writes ${codec} in ${container}`,
  );
  return `-strict -2 -fflags +bitexact ${special ?? `-c:a ${ENCODERS[codec]} -f ${MUXERS[container]}`}`;
}

/** `{ container, codec, name }` for every pair that can be made. */
export const PAIRS = Object.entries(CONTAINERS)
  .flatMap(([container, { codecs }]) => codecs.map((codec) => ({ container, codec, name: `${container} ${codec}` })))
  .filter((pair) => !Object.values(pair).some((name) => NO_WRITER.includes(name)));

/** As ffmpeg wrote it, which for ADF is before the cipher. */
export function plainSample({ container, codec }, frames) {
  const words = wordsFor(container, codec);
  return cached([words, frames], () => ffmpeg(music(frames, { rate: 48000 }), words));
}

export const asStored = ({ container }, bytes) => (container === 'adf' ? adf(bytes) : bytes);

export const sampleOf = (pair, frames) => asStored(pair, plainSample(pair, frames));
