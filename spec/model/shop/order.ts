import { Column, PrimaryKey } from "rowsplit";
import { BelongsTo, Table } from "rowsplit/model";
import { User } from "./user.js";

@Table()
export class Order {
  @PrimaryKey() id!: number;
  @Column() total!: number;
  @Column() buyerId!: number;
  @Column({ nullable: true }) sellerId!: number | null;
  @BelongsTo(() => User) buyer?: User;
  @BelongsTo(() => User) seller?: User | null;
}
