import { Column, type Infer, type Interval, optional, type Range, t } from "rowsplit";
import { expectTypeOf, it } from "vitest";

class Post {
  @Column() title!: string;
}

it("gives the types of records, ranges and intervals", () => {
  const target = [t.array(t.record(Post)), optional(t.record(Post)), t.range(t.timestamp), t.interval] as const;
  expectTypeOf<Infer<typeof target>>().toEqualTypeOf<[Post[], Post | null, Range<Date>, Interval]>();
  expectTypeOf<Interval["microseconds"]>().toEqualTypeOf<bigint>();
  // @ts-expect-error a record takes a class
  t.record(t.int);
  // @ts-expect-error a range takes a converter
  t.range(Post);

  class Holder {
    @Column(t.record(Post)) post!: Post;
    // @ts-expect-error the converter gives no string
    @Column(t.record(Post)) wrong!: string;
    // @ts-expect-error the bounds are numbers
    @Column(t.range(t.int)) span!: Range<Date>;
  }
  expectTypeOf<Holder["post"]>().toEqualTypeOf<Post>();
});
