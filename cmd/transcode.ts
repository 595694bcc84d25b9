import { join } from 'node:path';
import type { EncoderCommand } from '../lib/cli/encoder-tool';
import { print } from '../lib/cli/stdio';
import { defineTool } from '../lib/cli/tool';
import { MIRROR_OPTIONS, mirrorOptionsText } from '../lib/cli/transcode/options';
import { parseVariables, settingsOf } from '../lib/cli/transcode/settings';
import { jobStep, planStep } from '../lib/cli/transcode/steps';
import { integerIn } from '../lib/cli/values';
import { loadModule } from '../lib/base/lazy';
import { rawPath, unescaped } from '../lib/library/raw-path';
import { TARGETS } from '../lib/media/targets';

const MAKEFILE = join(__dirname, '../../cmd/transcode.mk');

const loadCommand = (name: string): EncoderCommand => loadModule(join(__dirname, name));

const parseJobs = integerIn(1, 1024);

export const tool = defineTool({
  name: 'transcode',
  summary: `Mirror a tree of music as ${[...TARGETS.keys()].join(', ')}, with tags and covers; or list its damaged files.`,
  options: {
    jobs: { flags: ['-j', '--jobs'], value: 'jobs', parse: parseJobs, help: 'work on this many files at once' },
    keepGoing: { flags: ['-k', '--keep-going'], help: 'go on after a file fails' },
    dryRun: { flags: ['-n', '--dry-run'], help: 'list what is out of date, and do nothing' },
    question: { flags: ['-q', '--question'], help: 'do nothing; the status is 1 if anything is out of date' },
    always: { flags: ['-B', '--always-make'], help: 'redo every file' },
    ...MIRROR_OPTIONS,
    makefile: { flags: ['--makefile'], help: 'print the path of transcode.mk' },
  },
  operands: { usage: 'SRC=dir DST=dir FORMAT=format [FLAGS=options] | check SRC=dir' },

  async backends() {
    const tools = [...TARGETS.values()].map(({ encoderTool }) => loadCommand(encoderTool).tool);
    const tables = await Promise.all([loadCommand('anydec').tool, ...tools].map(async (each) => each.backends?.()));
    return [...new Set(tables.flatMap((table) => table ?? []))];
  },

  async run(invocation) {
    const { options, operands, warn } = invocation;
    if (options.makefile) return print(MAKEFILE);

    // The makefile calls back as `plan goal variable...` and `job goal variable... word`.
    const [step, ...rest] = operands;
    if (step === 'plan' || step === 'job') {
      const word = step === 'job' ? rest.pop() : undefined;
      const { variables, goals } = parseVariables(rest, unescaped);
      const settings = settingsOf(goals, variables, loadCommand);
      return word === undefined ? planStep(settings, invocation) : jobStep(settings, word, invocation);
    }

    const { variables, goals } = parseVariables(operands, rawPath);
    variables.OPTIONS += ` ${mirrorOptionsText(invocation.sequence)}`;
    // Bad usage gets its own status here, which make would hide.
    settingsOf(goals, variables, loadCommand);
    const { jobs, keepGoing, dryRun, question, always } = options;
    const flags = [jobs && `-j${jobs}`, keepGoing && '-k', dryRun && '-n', question && '-q', always && '-B'];
    const { runMake } = await import('../lib/cli/transcode/make');
    return runMake(MAKEFILE, [...flags.filter((flag) => typeof flag === 'string'), ...goals], variables, warn);
  },
});
