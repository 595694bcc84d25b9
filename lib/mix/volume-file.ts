import { errorMessage } from '../base/errors';
import { escapeControls } from '../base/text';
import { controlFile } from '../fs/control-file';
import { FileError, type File } from '../fs/tree';
import { formatString } from '../pcm/format';
import { badLine, parseLevel, parseSwitch, showSwitch, wordsOf } from './control-line';
import { framesToMs, MAX_BUFFER_MS, MIN_BUFFER_MS, msToFrames } from './devices/device';
import type { Control, Device, Levels } from './devices/device';
import { withoutAlias } from './devices/names';
import type { Mixer } from './mixer';

/** Short enough for any listener's display, and for a block of ICY metadata. */
const MAX_TITLE_BYTES = 1000;

export interface DeviceChoice {
  /** What `out` turns on and off. */
  readonly operands: readonly Device[];
  /** What plays when all of those are off. */
  readonly nowhere: Device;
  /** The device that `dev` may switch to by this name, if there is one. */
  find(name: string): Promise<Device | undefined>;
  /** What the devices read the title from. */
  readonly source: { title: string };
}

/** All that one write asks for, checked before any of it is done. */
interface Plan {
  devices: Device[];
  bufferMs: number;
  mix: Levels;
  duck: number;
  isMuted: boolean;
  keepsInStep: boolean;
  title: string;
  /** The lines about the first of `devices`, which can be checked only once that is known. */
  readonly formatLines: Line[];
  readonly cardLines: Line[];
}

interface Line {
  readonly text: string;
  readonly verb: string;
  /** What follows the verb, as it is and in words. */
  readonly rest: string;
  readonly words: readonly string[];
}

function splitLine(text: string): Line {
  const [verb, ...words] = wordsOf(text);
  return { text, verb, rest: text.replace(/^\S+\s*/, ''), words };
}

function changedLevels(present: Levels, words: readonly string[], line: string): Levels {
  const [left, right = left, extra] = words;
  if (left === undefined || extra !== undefined) throw badLine(line, 'it takes one level or two');
  return [parseLevel(left, line)(present[0]), parseLevel(right!, line)(present[1])];
}

/** The mixer's own lines. A name or a title may have blanks in it. */
const VERBS: Record<string, (plan: Plan, line: Line, choice: DeviceChoice) => unknown> = {
  async dev(plan, { rest, text }, choice) {
    const device = await choice.find(rest);
    if (!device) throw badLine(text, 'it is not null, an operand or a device that ALSA lists');
    plan.devices = [device];
  },
  mix: (plan, { words, text }) => (plan.mix = changedLevels(plan.mix, words, text)),
  fmtout: (plan, line) => plan.formatLines.push(line),
  speed: (plan, line) => plan.formatLines.push(line),
  delay(plan, { rest, text }) {
    const [lowest, highest] = [msToFrames(MIN_BUFFER_MS), msToFrames(MAX_BUFFER_MS)];
    const frames = /^\d+$/.test(rest) ? Number(rest) : NaN;
    if (!(frames >= lowest && frames <= highest)) throw badLine(text, `a delay is ${lowest} to ${highest} frames`);
    if (frames !== msToFrames(plan.bufferMs)) plan.bufferMs = framesToMs(frames);
  },
  mute: (plan, { rest, text }) => (plan.isMuted = rest === '' || parseSwitch(rest, text)),
  unmute(plan, { rest, text }) {
    if (rest !== '') throw badLine(text, 'it takes nothing more');
    plan.isMuted = false;
  },
  duck: (plan, { rest, text }) => (plan.duck = parseLevel(rest, text)(plan.duck)),
  out(plan, line, { operands, nowhere }) {
    const word = line.words.at(-1) ?? '';
    const isOn = parseSwitch(word, line.text);
    const name = withoutAlias(line.rest.slice(0, -word.length).trim());
    const device = operands.find((operand) => operand.name === name);
    if (!device) throw badLine(line.text, `'${name}' is not one of the operands`);
    const others = plan.devices.filter((other) => other !== device && (other !== nowhere || operands.includes(other)));
    if (isOn !== plan.devices.includes(device)) plan.devices = isOn ? [...others, device] : others;
  },
  sync: (plan, { rest, text }) => (plan.keepsInStep = parseSwitch(rest, text)),
  title(plan, { rest }) {
    plan.title = escapeControls(rest);
    if (Buffer.byteLength(plan.title) > MAX_TITLE_BYTES) {
      throw badLine('title', `a title has at most ${MAX_TITLE_BYTES} bytes`);
    }
  },
};

/** A card's control cannot go by the name of one of our own lines. */
const shownName = ({ name }: Control): string => (Object.hasOwn(VERBS, name) ? `card_${name}` : name);

const formatLinesOf = ({ format }: Device): string[] => [`fmtout ${formatString(format)}`, `speed ${format.rate}`];

/** They are taken only so that what was read can be written back. A card that is yet to be opened has no format. */
function checkFormatLines(device: Device, lines: readonly Line[], isOn: boolean): void {
  if (!isOn && device.timing === 'card') return;
  for (const { text, verb, rest } of lines) {
    if (!formatLinesOf(device).includes(`${verb} ${rest}`)) throw badLine(text, 'only mixfs -o changes the format');
  }
}

/** Those that the lines change. */
async function planControls(device: Device, lines: readonly Line[]): Promise<Control[]> {
  const present = lines.length > 0 ? await device.controls() : [];
  const changed = new Map<string, Control>();
  for (const { text, verb, words } of lines) {
    const [name, levels] = /^[-+]?\d+$/.test(verb) ? ['master', [verb, ...words]] : [verb, words];
    const control = changed.get(name) ?? present.find((candidate) => shownName(candidate) === name);
    if (!control)
      throw badLine(
        text,
        `${device.name} has no control '${name}', and the other lines are ${Object.keys(VERBS).join(', ')}`,
      );
    changed.set(name, { name: control.name, levels: changedLevels(control.levels, levels, text) });
  }
  const isAsItWas = ({ name, levels }: Control): boolean =>
    present.some((old) => old.name === name && old.levels.join() === levels.join());
  return [...changed.values()].filter((control) => !isAsItWas(control));
}

export function volumeFile(mixer: Mixer, choice: DeviceChoice): File {
  const { output, levels } = mixer;

  async function status(): Promise<string[]> {
    const { devices } = output;
    const device = devices[0]!;
    const controls = await device.controls();
    const { mix, isMuted, duck } = levels.settings;
    return [
      `dev ${device.name}`,
      `mix ${mix.join(' ')}`,
      ...formatLinesOf(device),
      `delay ${msToFrames(output.bufferMs)}`,
      ...controls.map((control) => `${shownName(control)} ${control.levels.join(' ')}`),
      `mute ${showSwitch(isMuted)}`,
      `duck ${duck}`,
      ...choice.operands.map((operand) => `out ${operand.name} ${showSwitch(devices.includes(operand))}`),
      `sync ${showSwitch(output.keepsInStep)}`,
      `title ${choice.source.title}`.trim(),
    ];
  }

  async function obey(texts: readonly string[]): Promise<void> {
    const plan: Plan = {
      ...levels.settings,
      devices: output.devices,
      bufferMs: output.bufferMs,
      keepsInStep: output.keepsInStep,
      title: choice.source.title,
      formatLines: [],
      cardLines: [],
    };
    for (const line of texts.map(splitLine)) {
      if (Object.hasOwn(VERBS, line.verb)) await VERBS[line.verb]!(plan, line, choice);
      else plan.cardLines.push(line);
    }
    const [device = choice.nowhere, ...others] = plan.devices;
    checkFormatLines(device, plan.formatLines, output.devices.includes(device));
    const controls = await planControls(device, plan.cardLines);
    // What can fail comes first.
    try {
      await output.use([device, ...others]);
      for (const control of controls) await device.setControl(control);
    } catch (error) {
      output.settings.warn(errorMessage(error));
      throw new FileError('EIO', errorMessage(error));
    }
    levels.settings = { mix: plan.mix, duck: plan.duck, isMuted: plan.isMuted };
    choice.source.title = plan.title;
    output.keepsInStep = plan.keepsInStep;
    await output.resize(plan.bufferMs);
  }

  return controlFile('volume', { status, obey });
}
