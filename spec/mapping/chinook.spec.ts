import { readFileSync } from "node:fs";
import { Column, Entity, many, optional, PrimaryKey, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../support/connection.js";

class Artist {
  @PrimaryKey() artistId!: number;
  @Column({ nullable: true }) name!: string | null;
}

class Album {
  @PrimaryKey() albumId!: number;
  @Column() title!: string;
  @Column() artistId!: number;
}

class Track {
  @PrimaryKey() trackId!: number;
  @Column() name!: string;
  @Column({ nullable: true }) albumId!: number | null;
  @Column() mediaTypeId!: number;
  @Column({ nullable: true }) genreId!: number | null;
  @Column({ nullable: true }) composer!: string | null;
  @Column() milliseconds!: number;
  @Column({ nullable: true }) bytes!: number | null;
  @Column(t.decimal) unitPrice!: string;
}

class InvoiceLine {
  @PrimaryKey() invoiceLineId!: number;
  @Column() invoiceId!: number;
  @Column() trackId!: number;
  @Column() unitPrice!: string;
  @Column() quantity!: number;
}

@Entity({ strict: false })
class Employee {
  @PrimaryKey() employeeId!: number;
  @Column() lastName!: string;
  @Column({ nullable: true }) reportsTo!: number | null;
  @Column({ nullable: true }) hireDate!: Date | null;
}

@Entity({ strict: false })
class Invoice {
  @PrimaryKey() invoiceId!: number;
  @Column() invoiceDate!: Date;
  @Column() total!: string;
}

const cents = (amounts: string[]) => amounts.reduce((sum, amount) => sum + BigInt(amount.replace(".", "")), 0n);
const file = process.env.CHINOOK_SQL;

describe.skipIf(!file)("the Chinook sample database", () => {
  const db = useConnection(file ? readFileSync(file, "utf8") : undefined);
  const artistsAndAlbums = "from artist r left join album a on a.artist_id = r.artist_id";

  it("joins artists to their albums, if any", async () => {
    const rows = await db().queryAll(`select * ${artistsAndAlbums}`, [Artist, optional(Album)]);
    expect(rows).toHaveLength(418);
    expect(new Set(rows.map(([artist]) => artist.artistId)).size).toBe(275);
    expect(rows.filter(([, album]) => album === null)).toHaveLength(71);
    expect(rows.filter(([artist, album]) => album && album.artistId !== artist.artistId)).toEqual([]);
  });

  it("folds tracks into albums into artists", async () => {
    const query = `select * ${artistsAndAlbums} left join track t on t.album_id = a.album_id order by t.name`;
    const artists = await db().queryAll(query, [Artist, many([Album, many(Track)])]);
    const albums = artists.flatMap(([, own]) => own);
    expect(artists).toHaveLength(275);
    expect(artists.filter(([, own]) => own.length === 0)).toHaveLength(71);
    expect(albums).toHaveLength(418 - 71);
    expect(albums.flatMap(([album, tracks]) => tracks.filter((track) => track.albumId === album.albumId))).toHaveLength(
      3503,
    );
  });

  it("joins employees to their managers", async () => {
    const query = "select * from employee e left join employee m on m.employee_id = e.reports_to";
    const rows = await db().queryAll(query, [Employee, optional(Employee)]);
    expect(rows).toHaveLength(8);
    expect(rows.filter(([, manager]) => manager === null)).toHaveLength(1);
    for (const [employee, manager] of rows) expect(manager?.employeeId ?? null).toBe(employee.reportsTo);
  });

  it("joins tracks, albums and artists", async () => {
    const query =
      "select * from track t join album a on a.album_id = t.album_id join artist r on r.artist_id = a.artist_id";
    const rows = await db().queryAll(query, { track: Track, album: Album, artist: Artist });
    expect(rows).toHaveLength(3503);
    expect(rows.filter(({ track }) => track.composer === null)).toHaveLength(977);
    expect(cents(rows.map(({ track }) => track.unitPrice))).toBe(3680_97n);
  });

  it("joins tracks to their invoice lines, if any", async () => {
    const query = "select * from track t left join invoice_line l on l.track_id = t.track_id";
    const rows = await db().queryAll(query, [Track, optional(InvoiceLine)]);
    expect(rows).toHaveLength(3759);
    expect(rows.filter(([, line]) => line === null)).toHaveLength(1519);
  });

  it("reads invoice totals exactly", async () => {
    const invoices = await db().queryAll("select * from invoice", Invoice);
    expect(invoices).toHaveLength(412);
    expect(cents(invoices.map((invoice) => invoice.total))).toBe(2328_60n);
  });
});
