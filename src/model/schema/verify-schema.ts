import { ArgumentError, messageOf, RowsplitError } from "../../errors.js";
import type { Composite, Slot } from "../../mapping/declare/layout.js";
import type { Class } from "../../mapping/declare/metadata.js";
import { decoderFor } from "../../mapping/plan/cell.js";
import { didYouMean } from "../../near-name.js";
import type { Session } from "../../session/session.js";
import { declaredAssociations } from "../declare/association-decorators.js";
import { associationOf } from "../declare/associations.js";
import { checkSession } from "../declare/check-session.js";
import { type ModelInfo, modelOf } from "../declare/model-info.js";
import { type CatalogRelation, readRelations } from "./catalog.js";

/** The database does not match the models. */
export class SchemaError extends RowsplitError {
  override name = "SchemaError";
  /** One sentence for each difference. */
  readonly problems: readonly string[];

  constructor(problems: readonly string[]) {
    super(`The database does not match the models:${problems.map((problem) => `\n- ${problem}`).join("")}`);
    this.problems = problems;
  }
}

/** Rejects with one `SchemaError` that lists every missing table or column, wrong type and wrong nullability. */
export async function verifySchema(db: Session, classes: readonly Class[]): Promise<void> {
  checkSession(db);
  if (!Array.isArray(classes)) throw new ArgumentError("verifySchema() takes an array of model classes.");
  const models = classes.map(modelOf).filter(({ table }) => table.verify !== false);
  const relations = await readRelations(
    db,
    models.flatMap(({ table }) => table.schema ?? []),
  );
  const problems = models.flatMap((model) => [...tableProblems(model, relations), ...associationProblems(model)]);
  if (problems.length > 0) throw new SchemaError(problems);
}

function tableProblems(model: ModelInfo, relations: readonly CatalogRelation[]): string[] {
  const { name, schema, isView } = model.table;
  const candidates = relations.filter((relation) =>
    schema === undefined ? relation.isVisible : relation.schema === schema,
  );
  const relation = candidates.find((candidate) => candidate.name === name);
  if (relation) return memberProblems(model, model.layout, relation, false);
  const near = didYouMean(
    name,
    candidates.map((candidate) => candidate.name),
  );
  return [
    `${model.name}: the ${isView ? "view" : "table"} "${schema === undefined ? name : `${schema}.${name}`}" is missing.${near}`,
  ];
}

function memberProblems(
  model: ModelInfo,
  { members }: Composite,
  relation: CatalogRelation,
  mayBeAbsent: boolean,
): string[] {
  return members.flatMap((member) =>
    member.kind === "embedding"
      ? memberProblems(model, member, relation, mayBeAbsent || member.nullable)
      : columnProblems(member, relation, mayBeAbsent).map((problem) => `${model.name}.${member.path}: ${problem}`),
  );
}

function columnProblems({ names: [name], field }: Slot, relation: CatalogRelation, mayBeAbsent: boolean): string[] {
  const subject = `the column "${name}" of "${relation.name}"`;
  const column = relation.columns.find((candidate) => candidate.name === name);
  if (!column)
    return [
      `${subject} is missing.${didYouMean(
        name,
        relation.columns.map((candidate) => candidate.name),
      )}`,
    ];
  const problems: string[] = [];
  try {
    decoderFor(field, column.type, column.type.binary);
  } catch (error) {
    problems.push(`${subject} ${messageOf(error)}.`);
  }
  const nullable = field.nullable || mayBeAbsent;
  if (column.notNull && nullable) problems.push(`${subject} is NOT NULL, but the field is nullable.`);
  if (!column.notNull && !nullable && !field.makeDefault && relation.kind !== "view") {
    problems.push(`${subject} allows NULL, but the field is not nullable and has no default.`);
  }
  return problems;
}

function associationProblems(model: ModelInfo): string[] {
  return [...declaredAssociations.of(model.type).keys()].flatMap((name) => {
    try {
      associationOf(model, name);
      return [];
    } catch (error) {
      return [messageOf(error)];
    }
  });
}
