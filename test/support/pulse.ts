// A sound card for tests: a private PulseAudio with a null sink, which paces its clients and is exact to the bit.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { start } from './background';
import { runProgram, scratch, theirPath, theirs } from './run';
import { trimSilence, until } from './sound';

/**
 * Starts the server; `t.after` ends it. A program run with `env` finds it as ALSA's `default`, and finds no other
 * device but those of `alsaConfig`.
 */
export async function startPulse(t, { rate = 44100, sampleType = 's16le', alsaConfig = '' } = {}) {
  const folder = mkdtempSync(join(scratch, 'pulse-'));
  const socket = join(folder, 'socket');
  const env = {
    HOME: folder,
    XDG_RUNTIME_DIR: folder,
    XDG_CONFIG_HOME: folder,
    DISPLAY: undefined,
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${folder}/no-bus`,
    PULSE_SERVER: `unix:${socket}`,
    ALSA_CONFIG_PATH: join(folder, 'alsa.conf'),
  };
  const plugin = `type pulse server "unix:${socket}" device "t"`;
  writeFileSync(env.ALSA_CONFIG_PATH, `pcm.default { ${plugin} }\nctl.default { ${plugin} }\n${alsaConfig}\n`);
  const format = [`--format=${sampleType}`, `--rate=${rate}`, '--channels=2'];
  let server;

  const pulse = {
    env,
    pactl: (...args) => theirs('pactl', args, { env }).toString(),
    /** How many programs have the card open. */
    players: () => pulse.pactl('list', 'short', 'sink-inputs').split('\n').filter(Boolean).length,
    signal: (name) => server.kill(name),
    kill: () => server.stop('SIGKILL'),

    async start() {
      rmSync(socket, { force: true });
      const args = ['-n', '--daemonize=no', '--exit-idle-time=-1', '--use-pid-file=no', '--disable-shm=yes'];
      args.push('--realtime=no', '--high-priority=no');
      args.push('-L', `module-null-sink sink_name=t format=${sampleType} rate=${rate} channels=2 norewinds=1`);
      args.push('-L', `module-native-protocol-unix socket=${socket} auth-anonymous=1`);
      server = start(theirPath('pulseaudio'), args, { env });
      await until('PulseAudio answers', () => runProgram(theirPath('pactl'), ['info'], { env }).status === 0);
    },

    /** Records the card from now on. `onOutput` sees each chunk as it comes. */
    async record({ latencyMs = 10, onOutput = undefined } = {}) {
      const chunks = [];
      let sizeInBytes = 0;
      const recorder = start(
        theirPath('parec'),
        ['-d', 't.monitor', ...format, `--latency-msec=${latencyMs}`, '--raw'],
        {
          env,
          onOutput(chunk) {
            sizeInBytes += chunk.length;
            if (onOutput) onOutput(chunk);
            else chunks.push(chunk);
          },
        },
      );
      t.after(() => recorder.stop());
      await until('the recording runs', () => sizeInBytes > 0);
      const heard = () => trimSilence(Buffer.concat(chunks));
      return {
        /** All so far, without the silence at either end. */
        heard,
        /** As `heard`, once half a second more has been recorded and ends in silence. */
        async finish() {
          const from = sizeInBytes;
          const tail = rate * 2;
          const quiet = () => trimSilence(Buffer.concat(chunks).subarray(-tail)).length === 0;
          await until('the card is silent', () => sizeInBytes >= from + tail && quiet());
          await recorder.stop();
          return heard();
        },
      };
    },
  };
  t.after(() => server.stop('SIGKILL'));
  await pulse.start();
  return pulse;
}
