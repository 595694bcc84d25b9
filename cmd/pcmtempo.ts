import { usageError } from '../lib/base/errors';
import { FILTER_OPTIONS, runEffects } from '../lib/cli/effect-tool';
import { defineTool } from '../lib/cli/tool';
import { numberIn } from '../lib/cli/values';
import { stretcher, TEMPO_RANGE } from '../lib/effects/tempo';

export const tool = defineTool({
  name: 'pcmtempo',
  summary: `Make PCM faster or slower by a factor from ${TEMPO_RANGE.join(' to ')}, and keep its pitch.`,
  options: FILTER_OPTIONS,
  operands: { usage: 'factor', most: 1 },

  run(invocation) {
    const [factor] = invocation.operands;
    if (factor === undefined) throw usageError(`give a factor from ${TEMPO_RANGE.join(' to ')}, as in pcmtempo 1.5`);
    return runEffects(invocation, stretcher(numberIn(...TEMPO_RANGE)(factor)));
  },
});
