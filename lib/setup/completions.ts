// Shell completions, written from a tool's option table.

import type { Option } from '../cli/options';
import { COMMON_OPTIONS, type Tool } from '../cli/tool';

const optionsOf = (tool: Tool): Option[] => Object.values({ ...tool.options, ...COMMON_OPTIONS });

/** Operands are files, unless the usage gives them as make's are: `NAME=value`, and goals. */
function makeOperands(tool: Tool): { variables: { name: string; value: string }[]; goals: string[] } | undefined {
  const words = [...new Set(tool.operands?.usage.match(/[\w=]+/g))];
  const variables = words.flatMap((word) => {
    const [name, value] = word.split('=');
    return value === undefined ? [] : [{ name: name!, value }];
  });
  return variables.length > 0 ? { variables, goals: words.filter((word) => !word.includes('=')) } : undefined;
}

const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** Where these leave COMPREPLY empty, bash offers file names, unless `default` has been turned off. */
const BASH_NO_FILES = 'compopt +o default 2>/dev/null';
const bashWords = (words: readonly string[]): string =>
  `${BASH_NO_FILES}; COMPREPLY=($(compgen -W ${quoted(words.join(' '))} -- "$word"))`;

function bashValue({ value, choices }: Pick<Option, 'value' | 'choices'>): string {
  if (choices) return bashWords(choices);
  if (value === 'dir') return 'compopt +o default -o dirnames 2>/dev/null';
  return value === 'file' ? ':' : BASH_NO_FILES;
}

function bashOperand(tool: Tool): string {
  const make = makeOperands(tool);
  if (!make) return tool.operands ? ':' : BASH_NO_FILES;
  const words = [...make.variables.map(({ name }) => `${name}=`), ...make.goals];
  return `${bashWords(words)}; [[ $COMPREPLY == *= ]] && compopt -o nospace 2>/dev/null`;
}

export function bashCompletion(tool: Tool): string {
  const options = optionsOf(tool);
  const valued = [
    ...options.filter(({ value }) => value !== undefined),
    ...(makeOperands(tool)?.variables.map(({ name, value }) => ({ flags: [name], value })) ?? []),
  ];
  return `_audio9_${tool.name}() {
	local word=$2 before=$3
	COMPREPLY=()
	# bash cuts --option=value at the equals sign.
	if [[ $before == = ]]; then before=\${COMP_WORDS[COMP_CWORD - 2]}; fi
	case $before in
	*'<' | *'>') ;;
${valued.map((option) => `\t${option.flags.join(' | ')}) ${bashValue(option)} ;;\n`).join('')}\
	*)
		if [[ $word == -* ]]; then
			${bashWords(options.flatMap(({ flags }) => flags))}
		else
			${bashOperand(tool)}
		fi
		;;
	esac
	return 0
}
complete -o default -F _audio9_${tool.name} ${tool.name}
`;
}

const zshEscaped = (text: string): string => text.replace(/[[\]:\\]/g, '\\$&');

function zshValue({ value, choices }: Pick<Option, 'value' | 'choices'>): string {
  if (value === undefined) return '';
  const action = choices ? `(${choices.join(' ')})` : value === 'dir' ? '_files -/' : value === 'file' ? '_files' : ' ';
  return `:${zshEscaped(value)}:${action}`;
}

function zshSpecs(option: Option): string[] {
  return option.flags.map((flag) => {
    const joint = option.value === undefined ? '' : flag.startsWith('--') ? '=' : '+';
    return `${option.repeats ? '*' : ''}${flag}${joint}[${zshEscaped(option.help)}]${zshValue(option)}`;
  });
}

function zshOperand(tool: Tool): string {
  const make = makeOperands(tool);
  if (!make) return '_files';
  const specs = [...make.variables.map(({ name, value }) => name + zshValue({ value })), ...make.goals];
  return `_values -w operand ${specs.map(quoted).join(' ')}`;
}

export function zshCompletion(tool: Tool): string {
  const specs = [...optionsOf(tool).flatMap(zshSpecs), ...(tool.operands ? [`*:operand:{${zshOperand(tool)}}`] : [])];
  return `#compdef ${tool.name}\n\n${['_arguments -s -S :', ...specs.map(quoted)].join(' \\\n\t')}\n`;
}
