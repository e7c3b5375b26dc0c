import { defineEntity } from "../../mapping/declare/define-entity.js";
import { t } from "../../values/t.js";

/** An optional base class, for tables with `id`, `created_at` and `updated_at`. */
export abstract class Model {
  id!: number;
  createdAt!: Date;
  updatedAt!: Date;
}

defineEntity(Model, { id: { primaryKey: true, converter: t.int }, createdAt: t.timestamp, updatedAt: t.timestamp });
