import { Column, PrimaryKey } from "rowsplit";

export const peopleSchema = `
  create table groups (id int primary key, name text not null, note text);
  create table users (id int primary key, name text not null, group_id int, manager_id int);
  insert into groups values (10, 'staff', null);
  insert into users values (1, 'ann', 10, null), (2, 'bob', null, 1);
`;

export class User {
  @PrimaryKey() id!: number;
  @Column() name!: string;
  @Column({ nullable: true }) groupId!: number | null;
  @Column({ nullable: true }) managerId!: number | null;
}

export class Group {
  @PrimaryKey() id!: number;
  @Column() name!: string;
  @Column({ nullable: true }) note!: string | null;
}

/** An instance for `toStrictEqual`, which also compares classes. */
export function instance<T extends object>(Class: new () => T, fields: Partial<T>): T {
  return Object.assign(new Class(), fields);
}

export const ann = instance(User, { id: 1, name: "ann", groupId: 10, managerId: null });
export const bob = instance(User, { id: 2, name: "bob", groupId: null, managerId: 1 });
export const staff = instance(Group, { id: 10, name: "staff", note: null });

export const usersAndGroups = "from users u left join groups g on g.id = u.group_id";
