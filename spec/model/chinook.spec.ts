import { readFileSync } from "node:fs";
import { Column, many, PrimaryKey, t } from "rowsplit";
import { BelongsTo, from, HasMany, SchemaError, Table, verifySchema } from "rowsplit/model";
import { describe, expect, it } from "vitest";
import { failure } from "../support/failure.js";
import { useShop } from "./shop/index.js";

const file = process.env.CHINOOK_SQL;

@Table("artist")
class Artist {
  @PrimaryKey(t.int) artistId!: number;
  @Column({ nullable: true }) name!: string | null;
  @HasMany(() => Album) albums?: Album[];
}

@Table("album")
class Album {
  @PrimaryKey(t.int) albumId!: number;
  @Column(t.string) title!: string;
  @Column(t.int) artistId!: number;
  @HasMany(() => Track) tracks?: Track[];
}

@Table("track")
class Track {
  @PrimaryKey(t.int) trackId!: number;
  @Column({ nullable: true }) albumId!: number | null;
  @Column({ nullable: true }) composer!: string | null;
  @Column(t.decimal) unitPrice!: string;
}

@Table("playlist_track")
class PlaylistTrack {
  @PrimaryKey() playlistId!: number;
  @PrimaryKey() trackId!: number;
  @BelongsTo(() => Track) track?: Track;
}

@Table("playlist")
class Playlist {
  @PrimaryKey() playlistId!: number;
  @HasMany(() => PlaylistTrack) entries?: PlaylistTrack[];
  @HasMany(() => Track, { through: "entries" }) tracks?: Track[];
}

describe.skipIf(!file)("on Chinook", () => {
  const { db, statements } = useShop(file && readFileSync(file, "utf8"));
  const MODELS = [Artist, Album, Track, Playlist, PlaylistTrack];

  it("preloads artists with albums with tracks as many() folds the raw join", async () => {
    const artists = await from(Artist)
      .orderBy("artistId")
      .preload("albums", (albums) => albums.preload("tracks"))
      .all(db());
    expect([artists.length, statements.length]).toEqual([275, 1]);
    const folded = await db().queryAll(
      `select ar.*, al.*, t.track_id, t.album_id, t.composer, t.unit_price
       from artist ar left join album al using (artist_id) left join track t using (album_id) order by 1, 3, 6`,
      [Artist, many([Album, many(Track)])],
    );
    expect(
      artists.map(({ albums, ...artist }) => [artist, albums.map(({ tracks, ...album }) => [album, tracks])]),
    ).toEqual(folded);
    expect(await from(Track).sum(db(), "unitPrice")).toBe("3680.97");
  });

  it("reaches a playlist's tracks through its entries", async () => {
    const playlists = await from(Playlist).orderBy("playlistId").preload("tracks").all(db());
    expect(statements).toHaveLength(1);
    const pairs = playlists.flatMap(({ playlistId, tracks }) => tracks.map(({ trackId }) => [playlistId, trackId]));
    expect(pairs).toHaveLength(8715);
    expect(pairs).toEqual(await db().queryAll("select * from playlist_track order by 1, 2", [t.int, t.int]));
  });

  it.each([
    ["alter table artist rename to artists", 'Artist: the table "artist" is missing. Did you mean "artists"?'],
    ["alter table track rename composer to composers", 'Did you mean "composers"?'],
    ["alter table track alter unit_price type float8", "float8, which t.decimal cannot read"],
    ["alter table album alter title drop not null", "Album.title"],
    ["alter table artist alter name set not null", "Artist.name"],
  ])("passes verifySchema until: %s", async (drift, message) => {
    await verifySchema(db(), MODELS);
    await db().exec(drift);
    expect((await failure(db(), verifySchema(db(), MODELS), SchemaError, message)).problems).toHaveLength(1);
  });
});
