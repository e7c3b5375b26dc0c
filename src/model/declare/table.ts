import pluralize from "pluralize";
import { MappingError } from "../../errors.js";
import { checkDeclaration } from "../../mapping/declare/fields.js";
import { snakeCase } from "../../mapping/declare/layout.js";
import { type AnyClass, Declarations, refuseDraft } from "../../mapping/declare/metadata.js";

export interface TableOptions {
  /** Without it, the table is found by the `search_path`. */
  readonly schema?: string;
  /** `false` makes `verifySchema` pass over this model. */
  readonly verify?: boolean;
}

export interface TableDeclaration extends TableOptions {
  readonly name: string;
  readonly isView: boolean;
  /** False when `name` is the default. */
  readonly isNamed: boolean;
  /** The class's name as it was written, which default foreign keys are named after. */
  readonly className: string;
}

/** The ways to call `@Table` and `@View`. The default name is the class's, in snake case and plural. */
export interface TableDecorator {
  (options?: TableOptions): (type: AnyClass, context?: ClassDecoratorContext) => void;
  (name: string, options?: TableOptions): (type: AnyClass, context?: ClassDecoratorContext) => void;
}

export const tables = new Declarations<TableDeclaration>("table");

/** `BlogPost` gives `blog_posts`. */
export function defaultTableName(className: string): string {
  return snakeCase(className).replace(/[^_]+$/, (word) => pluralize.plural(word));
}

function tableDecorator(isView: boolean): TableDecorator {
  return (first?: string | TableOptions, second?: TableOptions) => {
    if (typeof first === "function") throw new MappingError("Write @Table() and @View() with parentheses.");
    const options = (typeof first === "object" ? first : second) ?? {};
    return (type: AnyClass, context?: ClassDecoratorContext) => {
      refuseDraft(isView ? "View" : "Table", type);
      const className = context?.name ?? type.name;
      checkDeclaration(`the table of ${className}`, options, { schema: "string", verify: "boolean" });
      const name = typeof first === "string" ? first : defaultTableName(className);
      tables.add(type, "table", { ...options, name, isView, isNamed: typeof first === "string", className });
    };
  };
}

/** Makes a class a model of a table. */
export const Table: TableDecorator = tableDecorator(false);

/** Makes a class a model that can only be read. */
export const View: TableDecorator = tableDecorator(true);
