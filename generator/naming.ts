import pluralize from 'pluralize';
import type { NamingStyle } from '../lib/decorators/root.js';

/** `HTTPServer2Url` gives `HTTP`, `Server2`, `Url`. */
function words(name: string): string[] {
  return name
    .replace(/([\p{Ll}\p{Nd}])(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(?!\p{Lu}s(?!\p{Ll}))(\p{Lu}\p{Ll})/gu, '$1 $2')
    .split(/[^\p{L}\p{Nd}\p{M}]+/u)
    .filter(word => word !== '');
}

export function snakeCase(name: string): string {
  return (/^_*/.exec(name)?.[0] ?? '') + words(name).join('_').toLowerCase();
}

export function kebabCase(name: string): string {
  return words(name).join('-').toLowerCase();
}

export function pascalCase(name: string): string {
  return words(name)
    .map(word => word.replace(/^./u, first => first.toUpperCase()))
    .join('');
}

export function camelCase(name: string): string {
  const [first = '', ...rest] = words(name);
  return first.toLowerCase() + rest.map(pascalCase).join('');
}

export function applyStyle(name: string, style: NamingStyle | 'plural_snake_case'): string {
  if (style === 'preserve') return name;
  if (style === 'PascalCase') return pascalCase(name);
  return style === 'snake_case' ? snakeCase(name) : changeLastWord(snakeCase(name), word => pluralize.plural(word));
}

/** `BlogCategories` gives `BlogCategory`. */
export function singular(name: string): string {
  return changeLastWord(name, word => pluralize.singular(word));
}

function changeLastWord(name: string, change: (word: string) => string): string {
  const last = words(name).at(-1) ?? '';
  const start = name.lastIndexOf(last);
  return name.slice(0, start) + change(last) + name.slice(start + last.length);
}

export function joinNames(parts: readonly string[], style: NamingStyle | 'plural_snake_case'): string {
  return style === 'PascalCase' ? applyStyle(parts.join('_'), style) : parts.join('_');
}
