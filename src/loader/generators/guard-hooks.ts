import { Layer, type Rewrite } from '../rewrite.ts';
import type { Scopes } from '../scopes.ts';
import { type AnyNode, isClass, type NodeOf, type Tree } from '../syntax.ts';
import { PURE_GLOBALS } from './builtins.ts';
import { OBJECT_WRITERS, REPLACED_GLOBALS } from './guards.ts';

/** Properties that lead from any object to a built-in one. */
const LINKS = ['prototype', '__proto__', 'constructor'];

/** A temporary that keeps an operand must get the object itself for a write, and what stands for it for a call. */
export const WRITE_LAYER = Layer.statement + 0.5;
const RECEIVER_LAYER = Layer.context + 0.5;

/** Rewrites a bundle to show `Guards` the objects that it writes to, and the values that may be built-ins. */
export class GuardHooks {
  private readonly tree: Tree;
  private readonly rewrite: Rewrite;
  private readonly globalUses: ReadonlySet<AnyNode>;
  private readonly firstFile: number;

  constructor(tree: Tree, scopes: Scopes, rewrite: Rewrite, code: string) {
    this.tree = tree;
    this.rewrite = rewrite;
    this.globalUses = new Set(scopes.globalUses);
    this.firstFile = firstFileOf(code);
  }

  install(): void {
    for (const node of this.tree.nodes) {
      if (node.start < this.firstFile) continue;
      if (node.type === 'MemberExpression') this.member(node);
      else if (node.type === 'Identifier' && this.globalUses.has(node)) this.global(node);
      else if (node.type === 'NewExpression' || node.type === 'ChainExpression') this.value(node);
      // In a function, `$rt.made` passes on what a call gives.
      else if (node.type === 'CallExpression' && !this.tree.functionOf(node) && !this.isInChain(node))
        this.hook('seen', node, Layer.own);
    }
  }

  private member(node: NodeOf<'MemberExpression'>): void {
    const { object, property } = node;
    const parent = this.tree.parentOf(node);
    const key = keyOf(node);
    const hasObject = object.type !== 'Super' && !hasOptionalLink(object);
    if (isAssigned(this.tree, node)) {
      if (hasObject && property.type !== 'PrivateIdentifier') this.hook('target', object, WRITE_LAYER);
    } else if (parent.type === 'CallExpression' && parent.callee === node) {
      if (hasObject && key === 'bind') this.hook('bindable', object, RECEIVER_LAYER);
      if (hasObject && (key === 'call' || key === 'apply')) this.hook('callable', object, RECEIVER_LAYER);
    } else if (!this.isInChain(node) && !(object.type === 'Identifier' && object.name === '$linlab')) {
      if (parent.type === 'MemberExpression' && LINKS.includes(key ?? '')) this.hook('seen', node, Layer.own);
      else this.value(node);
    }
  }

  private global(use: NodeOf<'Identifier'>): void {
    const parent = this.tree.parentOf(use);
    const key = parent.type === 'Property' && parent.shorthand ? `${use.name}: ` : '';
    const isWriter =
      use.name === 'Object' &&
      parent.type === 'MemberExpression' &&
      OBJECT_WRITERS.some((name) => name === keyOf(parent));
    if (isWriter || REPLACED_GLOBALS.includes(use.name)) {
      this.rewrite.wrap(use, `${key}$rt.guards.globals.`, '', Layer.own);
    } else if (PURE_GLOBALS.includes(use.name) && !['undefined', 'NaN', 'Infinity'].includes(use.name)) {
      if (this.isPassedOn(use)) this.rewrite.wrap(use, `${key}($rt.guards.seen(`, '))', Layer.own);
    }
  }

  private value(node: AnyNode): void {
    if (this.isPassedOn(node)) this.hook('seen', node, Layer.own);
  }

  /** Whether a value goes anywhere, and is not just called, compared or looked into. */
  private isPassedOn(node: AnyNode): boolean {
    const parent = this.tree.parentOf(node);
    if (parent.type === 'CallExpression' || parent.type === 'NewExpression')
      return parent.callee !== node || node.type === 'NewExpression';
    const keepsNothing = ['MemberExpression', 'BinaryExpression', 'UnaryExpression', 'TaggedTemplateExpression'];
    return !keepsNothing.includes(parent.type) && !isClass(parent) && !isAssigned(this.tree, node);
  }

  /** Wrapping a link of `a?.b.c` would cut its short circuit. */
  private isInChain(node: AnyNode): boolean {
    return hasOptionalLink(node) || this.tree.parentOf(node).type === 'ChainExpression';
  }

  private hook(name: string, node: AnyNode, layer: number): void {
    this.rewrite.wrap(node, `($rt.guards.${name}((`, ')))', layer);
  }
}

/** The bundler's own helpers come before the comment that names the first file. */
export function firstFileOf(code: string): number {
  return code.indexOf('\n// ');
}

export function hasOptionalLink(node: AnyNode): boolean {
  if (node.type === 'MemberExpression') return node.optional || hasOptionalLink(node.object);
  return node.type === 'CallExpression' && (node.optional || hasOptionalLink(node.callee));
}

/** The name of the property, if it is written out. */
export function keyOf({ computed, property }: NodeOf<'MemberExpression'>): string | undefined {
  if (property.type === 'Literal') return String(property.value);
  return !computed && property.type === 'Identifier' ? property.name : undefined;
}

/** Whether an expression is assigned to or deleted, in any of the ways that there are. */
export function isAssigned(tree: Tree, node: AnyNode): boolean {
  const parent = tree.parentOf(node);
  switch (parent.type) {
    case 'AssignmentExpression':
    case 'AssignmentPattern':
    case 'ForInStatement':
    case 'ForOfStatement':
      return parent.left === node;
    case 'Property':
      return parent.value === node && tree.parentOf(parent).type === 'ObjectPattern';
    case 'UnaryExpression':
      return parent.operator === 'delete';
    default:
      return ['UpdateExpression', 'ArrayPattern', 'RestElement'].includes(parent.type);
  }
}
