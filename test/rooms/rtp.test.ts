// RTP with parity, against GStreamer, ffmpeg and tshark, on networks that lose packets.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { newFolder } from '../support/mixfs';
import { startNetwork } from '../support/network';
import { assertFails, ourPath, ours, scratchFile, theirPath } from '../support/run';
import { assertSameSound, FRAME_BYTES, noise, RATE, samplesOf, until } from '../support/sound';
import { onTime, startReceiver } from './setting';

const SOUND = noise(2);

/** The sender's buffer fills during the silence, so that a busy machine makes no gap in the sound. */
const LEAD = Buffer.alloc((RATE / 2) * FRAME_BYTES);
const WAV = scratchFile(ours('wavenc', [], { input: Buffer.concat([LEAD, SOUND]) }), '.wav');

/** One packet in 17, and never the first: about 6%, in every row and column by turns. */
const SOME_MEDIA = 'udp dport 5004 numgen inc mod 17 == 11';

const CAPS = 'application/x-rtp,media=audio,clock-rate=44100,encoding-name=L16,channels=2,payload=10';

async function ends(program) {
  const { status, stderr } = await program.ended;
  assert.equal(status, 0, stderr);
}

const gstreamer = (network, pipeline) => network.start(theirPath('gst-launch-1.0'), pipeline.split(/\s+/));
const send = (network, device, path = WAV) =>
  ends(network.start(ourPath('audioplay'), ['-b', 500, '-o', device, path]));

async function listen(network, url, port = 5008) {
  const receiver = startReceiver(network, url);
  await network.bound(url.includes('[') ? 'udp6' : 'udp', port);
  return receiver;
}

describe('rtp', { concurrency: 3 }, () => {
  test(
    'GStreamer mends our stream by its parity',
    onTime(async (t) => {
      const network = await startNetwork(t);
      const path = join(newFolder(), 'heard');
      network.drop(SOME_MEDIA);
      gstreamer(
        network,
        `rtpst2022-1-fecdec name=d size-time=5000000000 ! rtpjitterbuffer latency=1000 ! rtpL16depay
         ! filesink buffer-mode=unbuffered async=false location=${path}
         udpsrc address=127.0.0.1 port=5004 caps=${CAPS} ! d.sink
         udpsrc address=127.0.0.1 port=5006 caps=application/x-rtp ! d.fec_0
         udpsrc address=127.0.0.1 port=5008 caps=application/x-rtp ! d.fec_1`,
      );
      for (const port of [5004, 5006, 5008]) await network.bound('udp', port);
      await send(network, 'rtp:127.0.0.1:5004?fec');
      // GStreamer has no use for the parity of the last, unfinished matrix.
      const mended = Buffer.concat([LEAD, SOUND.subarray(0, -25 * 300 * FRAME_BYTES)]);
      await until('it has all come', () => readFileSync(path).length >= mended.length);
      assertSameSound(readFileSync(path).subarray(0, mended.length).swap16(), mended);
      assert.ok(network.dropped() > 15);
    }),
  );

  test(
    "audioplay mends GStreamer's stream by its parity",
    onTime(async (t) => {
      const network = await startNetwork(t);
      network.drop(SOME_MEDIA);
      const receiver = await listen(network, 'rtp://:5004?pt=96&buffer=800');
      const samples = Buffer.concat([SOUND, Buffer.alloc(RATE * 2)]).swap16();
      const sink = (port) => `udpsink host=127.0.0.1 port=${port} async=false`;
      const pipeline = `filesrc location=${scratchFile(samples)} ! rawaudioparse pcm-format=s16be sample-rate=44100
        ! rtpL16pay ssrc=0 ! application/x-rtp,payload=96 ! identity sync=true ! rtpst2022-1-fecenc name=e columns=4 rows=6 ! ${sink(5004)}
        e.fec_0 ! ${sink(5006)} sync=false e.fec_1 ! ${sink(5008)} sync=false`;
      gstreamer(network, pipeline);
      assertSameSound(await receiver.hears(SOUND.length / 2), SOUND);
      assert.ok(network.dropped() > 10);
    }),
  );

  for (const [group, url] of [
    ['239.9.9.9', 'rtp://239.9.9.9:5004'],
    ['[::1]', 'rtp://@[::1]:5004/'],
  ]) {
    test(
      `every bit reaches ${url} through bursts of loss`,
      onTime(async (t) => {
        const network = await startNetwork(t);
        network.drop('udp dport 5004 numgen inc mod 40 >= 36');
        const receivers = [await listen(network, url)];
        if (group.startsWith('239')) receivers.push(startReceiver(network, url));
        await network.bound(group.startsWith('239') ? 'udp' : 'udp6', 5008, receivers.length);
        await send(network, `rtp:${group}:5004?fec`);
        for (const receiver of receivers) {
          assertSameSound(await receiver.hears(SOUND.length / 2), SOUND);
          assert.equal(receiver.stderr(), `playing: ${url.replace('@', '')}\n`);
        }
      }),
    );
  }

  test(
    'what a partition takes is silence of the same length, and is told; then another sender is heard',
    onTime(async (t) => {
      const network = await startNetwork(t);
      network.drop('udp dport 5004 numgen inc mod 1000 200-219');
      const receiver = await listen(network, 'rtp://127.0.0.1:5004');
      await send(network, 'rtp:127.0.0.1:5004');
      const heard = await receiver.hears(SOUND.length * 0.9);
      const [got, sent] = [samplesOf(heard), samplesOf(SOUND)];
      assert.equal(got.length, sent.length);
      assert.ok(got.every((sample, at) => sample === 0 || sample === sent[at]));
      const lostMs = Math.ceil((got.filter((sample) => sample === 0).length / 2 / RATE) * 1000);
      await receiver.says(new RegExp(`: ${lostMs} ms of sound was lost`));

      const mono = noise(0.25, { seed: 2 });
      const input = `-v error -re -f s16le -ar 44100 -ac 1 -i ${scratchFile(mono)}`;
      await ends(network.start(theirPath('ffmpeg'), `${input} -c:a pcm_s16be -f rtp rtp://127.0.0.1:5004`.split(' ')));
      const doubled = ours('pcmconv', ['-i', 's16c1', '-o', 's16c2'], { input: mono });
      await until('ffmpeg is heard', () => receiver.heard().includes(doubled));
    }),
  );

  test('tshark reads the sender reports', async (t) => {
    const network = await startNetwork(t);
    const fields = ['pt', 'length_check', 'sender.packetcount', 'sender.octetcount', 'timestamp.ntp.msw', 'sdes.type'];
    const words = ['-i', 'lo', '-f', 'udp port 5005', '-d', 'udp.port==5005,rtcp', '-c', 2, '-T', 'fields'];
    const tshark = network.start(theirPath('tshark'), [...words, ...fields.flatMap((name) => ['-e', `rtcp.${name}`])]);
    await until('it captures', () => /Capture started/.test(tshark.stderr()));
    await send(network, 'rtp:127.0.0.1:5004?fec', scratchFile(ours('wavenc', [], { input: noise(0.2) })));
    const [first, last] = (await tshark.ended).stdout
      .toString()
      .split('\n')
      .map((line) => line.split('\t'));
    assert.deepEqual([first[0], first[1], first[5]], ['200,202', '1', '1,0']);
    assert.deepEqual(last.slice(0, 4), ['200,202,203', '1', '30', String(0.2 * RATE * FRAME_BYTES)]);
    assert.ok(Math.abs(last[4] - 2_208_988_800 - Date.now() / 1000) < 120);
  });

  test('a bad URL, or a port that is taken, gets one line', async (t) => {
    const network = await startNetwork(t);
    await listen(network, 'rtp://:5004');
    for (const [url, pattern] of [
      ['rtp://:5004', /cannot listen on 127.0.0.1 port 5004: address already in use/],
      ['rtp://127.0.0.1', /the form is rtp:\/\/\[ADDRESS\]:PORT/],
      ['rtp://:6004?pt=10', /pt is a whole number from 96 to 127/],
      ['snap://127.0.0.1?name=den', /there is no option 'name'/],
    ]) {
      assertFails(await startReceiver(network, url).ended, 'audioplay', 1, pattern);
    }
  });
});
