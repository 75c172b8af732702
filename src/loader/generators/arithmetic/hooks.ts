// Rewrites a bundle to show `Arithmetic` every place where JavaScript reads a number and does not just move it: an
// operator, a comparison, a key, a template, or a call that may be to a built-in function.

import { Layer, type Rewrite } from '../../rewrite.ts';
import type { AnyNode, NodeOf, Tree } from '../../syntax.ts';
import { firstFileOf, hasOptionalLink, keyOf } from '../guard-hooks.ts';
import type { Homes } from '../homes.ts';
import { OPERATORS } from './arithmetic.ts';
import { isReadingMethod } from './calls.ts';

/** Outside the temporaries that keep an operand, which must get the value itself and not what stands for it. */
const OUTERMOST = Layer.statement - 0.5;

/** What may stand between an operand and the operator or dot after it. */
const AFTER_OPERAND = /^(?:[\s)]|\/\*[\s\S]*?\*\/|\/\/.*)*/;

export class ArithmeticHooks {
  private readonly tree: Tree;
  private readonly homes: Homes;
  private readonly rewrite: Rewrite;
  private readonly code: string;
  private readonly mayReadMessages: boolean;

  constructor(tree: Tree, homes: Homes, rewrite: Rewrite, code: string) {
    this.tree = tree;
    this.homes = homes;
    this.rewrite = rewrite;
    this.code = code;
    this.mayReadMessages = tree.nodes.some((node) => node.type === 'CatchClause' && node.param);
  }

  /** `keptMethods` are the callees that already go through `$rt.method`. */
  install(keptMethods: ReadonlySet<AnyNode>): void {
    const firstFile = firstFileOf(this.code);
    for (const node of this.tree.nodes) {
      if (node.start < firstFile) continue;
      switch (node.type) {
        case 'BinaryExpression':
          if (!this.isMessage(node)) this.binary(node);
          break;
        case 'AssignmentExpression':
          if (node.operator.slice(0, -1) in OPERATORS) this.assignment(node);
          break;
        case 'UpdateExpression':
          this.update(node);
          break;
        case 'UnaryExpression':
          if ('+-~'.includes(node.operator)) this.read(node.argument);
          break;
        case 'TemplateLiteral':
          if (!this.isMessage(node)) for (const part of node.expressions) this.read(part);
          break;
        case 'MemberExpression':
          if (node.computed) this.read(node.property);
          break;
        case 'Property':
        case 'PropertyDefinition':
        case 'MethodDefinition':
          if (node.computed) this.read(node.key);
          break;
        case 'SwitchStatement':
          for (const side of [node.discriminant, ...node.cases.flatMap(({ test }) => test ?? [])])
            if (!isHarmless(side)) this.rewrite.wrap(side, ' $rt.arithmetic.compare((', '))', OUTERMOST);
          break;
        case 'CallExpression':
          if (!keptMethods.has(node.callee)) this.call(node);
          break;
        case 'NewExpression':
          this.rewrite.wrap(node.callee, ' ($rt.calls.maker((', `), ${this.textOf(node.callee)}))`, OUTERMOST);
      }
    }
  }

  private binary(node: NodeOf<'BinaryExpression'>): void {
    const { left, right, operator } = node;
    if (operator === 'in' && left.type !== 'PrivateIdentifier') this.read(left);
    const isEquality = /^[=!]=/.test(operator);
    if (isEquality ? isHarmless(left) || isHarmless(right) : !(operator in OPERATORS)) return;
    const start = this.endOfOperand(left, right);
    this.rewrite.replace({ ...node, start, end: start + operator.length }, `, '${operator}',`);
    this.rewrite.wrap(node, ' $rt.arithmetic.apply(', ')', Layer.own + 1);
  }

  private assignment({ left, operator, right }: NodeOf<'AssignmentExpression'>): void {
    const quoted = `'${operator.slice(0, -1)}'`;
    const object = this.objectOf(left);
    if (object) this.rewrite.wrap(object, '$rt.arithmetic.updating((', `), ${quoted})`, OUTERMOST);
    const hook = object ? 'operand(' : `assign(${this.oldValue(left)}, ${quoted}, `;
    this.rewrite.wrap(right, `$rt.arithmetic.${hook}(`, '))', Layer.statement);
  }

  private update(node: NodeOf<'UpdateExpression'>): void {
    const quoted = `'${node.operator[0]}'`;
    const object = this.objectOf(node.argument);
    const before = `($rt.arithmetic.assign(${this.oldValue(node.argument)}, ${quoted}, 1), `;
    if (object) this.rewrite.wrap(object, '$rt.arithmetic.updating((', `), ${quoted}, 1)`, OUTERMOST);
    else this.rewrite.wrap(node, before, ')', Layer.own + 1);
  }

  /** The object of a property that is assigned to, if another could stand for it. */
  private objectOf(target: AnyNode): AnyNode | undefined {
    if (target.type !== 'MemberExpression' || target.property.type === 'PrivateIdentifier') return undefined;
    return target.object.type === 'Super' ? undefined : target.object;
  }

  /** Code that reads a target a second time, unless that could run a getter. */
  private oldValue(target: AnyNode): string {
    if (target.type === 'Identifier') return target.name;
    const { object, property } = target as NodeOf<'MemberExpression'>;
    const isField = property.type === 'PrivateIdentifier' && this.homes.memberFor(property).type !== 'MethodDefinition';
    const owner = object.type === 'ThisExpression' ? 'this' : object.type === 'Identifier' && object.name;
    return isField && owner ? `${owner}.#${property.name}` : '$rt.arithmetic.readUnseen()';
  }

  private call(node: NodeOf<'CallExpression'>): void {
    const { callee, optional } = node;
    // What is yielded must be a step or a generator, and no built-in function works one out from a number.
    if (callee.type === 'Super' || this.tree.parentOf(node).type === 'YieldExpression') return;
    const member = callee.type === 'ChainExpression' ? callee.expression : callee;
    const subject = member.type === 'MemberExpression' ? member.object : member;
    if (callee.type === 'ChainExpression' || subject.type === 'Super' || hasOptionalLink(subject)) {
      this.unseenCall(node, member.type === 'MemberExpression' ? member : undefined);
    } else if (callee.type !== 'MemberExpression') {
      this.rewrite.wrap(callee, ' $rt.calls.callee((', `), ${optional ? 'null' : this.textOf(callee)})`, OUTERMOST);
    } else {
      const object = { start: callee.start, end: this.endOfOperand(callee.object, callee.property) };
      const text = optional ? 'null' : this.textOf(callee);
      this.rewrite.wrap(object, '$rt.calls.self = (', '), $rt.calls.self', OUTERMOST);
      this.rewrite.wrap(
        callee,
        ' $rt.calls.method(',
        `, ${text})${callee.optional && !optional ? '?.' : ''}`,
        OUTERMOST,
      );
    }
  }

  /** Wrapping these callees would cut a short circuit or lose `this`, so the worst is assumed of them. */
  private unseenCall(node: NodeOf<'CallExpression'>, member: NodeOf<'MemberExpression'> | undefined): void {
    for (const argument of node.arguments)
      if (argument.type === 'SpreadElement')
        this.rewrite.wrap(argument.argument, '$rt.arithmetic.read([...(', ')])', OUTERMOST);
      else this.read(argument);
    const key = member && keyOf(member);
    if (key === undefined || isReadingMethod(key))
      this.rewrite.wrap(
        { start: node.end - 1, end: node.end },
        `${node.arguments.length > 0 ? ', ' : ''}...($rt.arithmetic.readUnseen(), [])`,
        '',
        OUTERMOST,
      );
  }

  /** Whether a text is only for the user to read: in `assert`, in an error that is thrown, or on the console. */
  private isMessage(node: AnyNode): boolean {
    const parent = this.tree.parentOf(node);
    if (parent.type === 'TemplateLiteral' || (parent.type === 'BinaryExpression' && parent.operator === '+'))
      return this.isMessage(parent);
    if (parent.type === 'NewExpression')
      return (
        !this.mayReadMessages &&
        this.tree.parentOf(parent).type === 'ThrowStatement' &&
        /^(Type|Range)?Error$/.test(this.sourceOf(parent.callee))
      );
    if (parent.type !== 'CallExpression') return false;
    const callee = this.sourceOf(parent.callee);
    if (/^console\.\w+$/.test(callee)) return true;
    return !this.mayReadMessages && callee === 'assert' && parent.arguments[1] === node;
  }

  private read(node: AnyNode): void {
    if (node.type !== 'Literal') this.rewrite.wrap(node, ' $rt.arithmetic.read((', '))', OUTERMOST);
  }

  private endOfOperand(operand: AnyNode, next: AnyNode): number {
    return operand.end + (AFTER_OPERAND.exec(this.code.slice(operand.end, next.start)) as string[])[0].length;
  }

  private sourceOf({ start, end }: AnyNode): string {
    return this.code.slice(start, Math.min(end, start + 60));
  }

  private textOf(node: AnyNode): string {
    return JSON.stringify(this.sourceOf(node));
  }
}

/** A constant that no address equals, even loosely. */
function isHarmless(node: AnyNode): boolean {
  if (node.type === 'UnaryExpression') return node.operator === 'void' || node.operator === 'typeof';
  return node.type === 'Literal' && !/\d{5}|^\s*0[box]|\de/i.test(String(node.value));
}
