import { Column, PrimaryKey, t } from "rowsplit";
import { BelongsTo, HasMany, HasOne, Model, Table } from "rowsplit/model";
import { Company } from "./company.js";
import { Order } from "./order.js";

@Table()
export class Profile {
  @PrimaryKey() id!: number;
  @Column() userId!: number;
  @Column() bio!: string;
}

@Table()
export class User extends Model {
  @Column(t.string) name!: string;
  @Column({ nullable: true }) age!: number | null;
  @Column({ nullable: true }) companyId!: number | null;
  @Column({ nullable: true }) managerId!: number | null;
  @BelongsTo(() => Company) company?: Company | null;
  @BelongsTo(() => User) manager?: User | null;
  @HasMany(() => User) reports?: User[];
  @HasOne(() => Profile) profile?: Profile | null;
  @HasOne(() => Profile, { optional: false }) requiredProfile?: Profile;
  @HasOne(() => Order, { foreignKey: "buyerId" }) purchase?: Order | null;
  @HasMany(() => Order, { foreignKey: "buyerId" }) purchases?: Order[];
  @HasMany(() => Order, { foreignKey: "sellerId" }) sales?: Order[];
  @HasMany(() => User, { through: ["purchases", "seller"] }) suppliers?: User[];

  get initial(): string {
    return this.name.charAt(0);
  }
}
