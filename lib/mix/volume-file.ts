import { errorMessage } from '../base/errors';
import { controlFile } from '../fs/control-file';
import { FileError, type File } from '../fs/tree';
import { formatString } from '../pcm/format';
import { badLine, parseLevel } from './control-line';
import { MAX_BUFFER_MS, MIN_BUFFER_MS, msToFrames, type Control, type Device, type Levels } from './devices/device';
import type { Mixer } from './mixer';

/** The device that `dev` may switch to by this name, if there is one. */
export type FindDevice = (name: string) => Promise<Device | undefined>;

/** A card's control cannot go by one of these. */
const OWN_NAMES = ['dev', 'mix', 'fmtout', 'speed', 'delay'];

const shownName = ({ name }: Control): string => (OWN_NAMES.includes(name) ? `card_${name}` : name);

/** All that one write asks for, checked before any of it is done. */
interface Plan {
  device: Device;
  bufferFrames: number;
  mix: Levels;
  controls: Control[];
}

function changedLevels(present: Levels, words: readonly string[], line: string): Levels {
  const [left, right = left, extra] = words;
  if (left === undefined || extra !== undefined) throw badLine(line, 'it takes one level or two');
  return [parseLevel(left, line)(present[0]), parseLevel(right!, line)(present[1])];
}

function parseDelay(words: readonly string[], line: string): number {
  const [lowest, highest] = [msToFrames(MIN_BUFFER_MS), msToFrames(MAX_BUFFER_MS)];
  const frames = /^\d+$/.test(words.join(' ')) ? Number(words[0]) : NaN;
  if (!(frames >= lowest && frames <= highest)) throw badLine(line, `a delay is ${lowest} to ${highest} frames`);
  return frames;
}

/** The lines are about the device that is in use after the write. */
async function planControls(device: Device, lines: readonly string[]): Promise<Control[]> {
  const present = lines.length > 0 ? await device.controls() : [];
  const changed = new Map<string, Control>();
  for (const line of lines) {
    const words = line.split(/\s+/);
    const name = /^[-+]?\d+$/.test(words[0]!) ? 'master' : words.shift()!;
    const control = changed.get(name) ?? present.find((candidate) => shownName(candidate) === name);
    if (!control) throw badLine(line, `${device.name} has no control '${name}'`);
    changed.set(name, { name: control.name, levels: changedLevels(control.levels, words, line) });
  }
  return [...changed.values()];
}

async function plan(lines: readonly string[], mixer: Mixer, findDevice: FindDevice): Promise<Plan> {
  let { device, bufferFrames } = mixer.output;
  let mix = mixer.levels;
  const cardLines: string[] = [];
  for (const line of lines) {
    const [verb, ...words] = line.split(/\s+/);
    if (verb === 'mix') mix = changedLevels(mix, words, line);
    else if (verb === 'delay') bufferFrames = parseDelay(words, line);
    else if (verb !== 'dev') cardLines.push(line);
    else {
      // A name may have blanks in it.
      const found = await findDevice(line.slice(verb.length).trim());
      if (!found) throw badLine(line, 'it is not null, an operand or a device that ALSA lists');
      device = found;
    }
  }
  return { device, bufferFrames, mix, controls: await planControls(device, cardLines) };
}

export function volumeFile(mixer: Mixer, findDevice: FindDevice, warn: (message: string) => void): File {
  const { output } = mixer;
  return controlFile('volume', {
    async status() {
      const { device } = output;
      const controls = await device.controls();
      return [
        `dev ${device.name}`,
        `mix ${mixer.levels.join(' ')}`,
        `fmtout ${formatString(device.format)}`,
        `speed ${device.format.rate}`,
        `delay ${output.bufferFrames}`,
        ...controls.map((control) => `${shownName(control)} ${control.levels.join(' ')}`),
      ];
    },

    async obey(lines) {
      const { device, bufferFrames, mix, controls } = await plan(lines, mixer, findDevice);
      // What can fail comes first.
      try {
        await output.switchTo(device);
        for (const control of controls) await device.setControl(control);
      } catch (error) {
        warn(errorMessage(error));
        throw new FileError('EIO', errorMessage(error));
      }
      mixer.levels = mix;
      if (bufferFrames !== output.bufferFrames) await output.resize(bufferFrames);
    },
  });
}
