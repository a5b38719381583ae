/**
 * Tells the editor of as little change to a tree view as it can. A refresh makes the extension host forget every row
 * below the refreshed one until it has fetched them again. A command that the user runs on such a row meanwhile arrives
 * without its row. So a row is refreshed only if it looks different or has other children.
 */
import type * as vscode from 'vscode';
import { Emitter } from '../base/emitter.ts';

export interface TreeSource<Row> {
  /** `undefined` stands for the top of the tree. */
  children(parent: Row | undefined): Row[] | Promise<Row[]>;
  /** The children as they are now. Undefined where finding them takes time; call `reload` when those change. */
  childrenAtOnce(parent: Row | undefined): Row[] | undefined;
  item(row: Row): vscode.TreeItem;
  /**
   * Rows with one key can stand for each other as a command's argument, which stays the object that was drawn first.
   * The default is the item's id, or else its label.
   */
  keyOf?(row: Row): unknown;
}

interface Parent<Row> {
  /** Undefined unless the editor has the children. */
  children?: Drawn<Row>[];
  /** Counts the editor's requests for the children. It keeps only the answer to the last. */
  requests: number;
}

interface Drawn<Row> extends Parent<Row> {
  /** The object by which the editor knows the row. */
  readonly row: Row;
  latest: Row;
  /** Undefined until the editor has asked for the row's item. */
  look?: string;
}

export class DrawnTree<Row extends object> implements vscode.TreeDataProvider<Row> {
  private readonly changes = new Emitter<Row[] | undefined>();
  readonly onDidChangeTreeData = this.changes.on;
  private readonly source: TreeSource<Row>;
  private readonly top: Parent<Row> = { requests: 0 };
  private readonly drawn = new WeakMap<Row, Drawn<Row>>();

  constructor(source: TreeSource<Row>) {
    this.source = source;
  }

  async getChildren(row?: Row): Promise<Row[]> {
    const parent = row ? this.drawn.get(row) : this.top;
    const request = parent && ++parent.requests;
    const rows = await this.source.children(row && this.latestOf(row));
    if (parent && parent.requests === request) {
      parent.children = rows.map((child) => ({ row: child, latest: child, requests: 0 }));
      for (const child of parent.children) this.drawn.set(child.row, child);
    }
    return rows;
  }

  getTreeItem(row: Row): vscode.TreeItem {
    const item = this.source.item(this.latestOf(row));
    const drawn = this.drawn.get(row);
    if (drawn) drawn.look = lookOf(item);
    return item;
  }

  /** Refreshes what has changed below the row, or anywhere. */
  update(below?: Row): void {
    const parent = below ? this.drawn.get(below) : this.top;
    if (!parent) return;
    const changed = this.changedBelow(parent, below && this.latestOf(below));
    this.reload(changed ?? (below && [below]));
  }

  /** Has the editor fetch these rows and all below them again, or else the whole tree. */
  reload(rows?: Row[]): void {
    if (rows?.length === 0) return;
    for (const parent of rows?.map((row) => this.drawn.get(row)) ?? [this.top]) delete parent?.children;
    this.changes.fire(rows);
  }

  /** The rows to refresh. Undefined if the parent has other children now, and so is the one to refresh. */
  private changedBelow({ children }: Parent<Row>, parent: Row | undefined): Row[] | undefined {
    if (!children) return [];
    const now = this.source.childrenAtOnce(parent);
    if (now && !this.areSame(children, now)) return undefined;
    return children.flatMap((child, index) => {
      child.latest = now?.[index] ?? child.latest;
      if (child.look !== undefined && child.look !== lookOf(this.source.item(child.latest))) return [child.row];
      return this.changedBelow(child, child.latest) ?? [child.row];
    });
  }

  private areSame(drawn: Drawn<Row>[], now: Row[]): boolean {
    return drawn.length === now.length && drawn.every(({ row }, index) => this.keyOf(row) === this.keyOf(now[index]!));
  }

  private keyOf(row: Row): unknown {
    if (this.source.keyOf) return this.source.keyOf(row);
    const { id, label } = this.source.item(row);
    return id ?? label;
  }

  private latestOf(row: Row): Row {
    return this.drawn.get(row)?.latest ?? row;
  }
}

/** A command's arguments may be any objects, and a URI's JSON depends on which of its getters have been used. */
function lookOf({ command, resourceUri, ...rest }: vscode.TreeItem): string {
  return JSON.stringify([rest, command?.command, resourceUri?.toString()]);
}
